// Every page, in the order of the navigation.

/** @import { Page } from "./types.js" */

import { memberPage } from "./member.js";
import { operatorPage } from "./operator.js";

/** @type {Page[]} */
export const PAGES = [
  // The operator's.
  operatorPage,

  // A member's.
  memberPage,
];
