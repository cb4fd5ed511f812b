// Every page, in the order of the navigation.

/** @import { Page } from "./types.js" */

import { billsPage } from "./bills.js";
import { memberPage } from "./member.js";
import { operatorPage } from "./operator.js";
import { groupHistoryPage, historyPage } from "./past.js";

/** @type {Page[]} */
export const PAGES = [
  // The operator's.
  operatorPage,
  groupHistoryPage,

  // A member's.
  memberPage,
  historyPage,
  billsPage,
];
