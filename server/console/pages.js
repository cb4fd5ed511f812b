// Every page, in the order of the navigation.

/** @import { Page } from "./types.js" */

import { billsPage } from "./bills.js";
import { memberPage } from "./member.js";
import { changesPage } from "./office/changes.js";
import { closingPage } from "./office/closing.js";
import { membersPage } from "./office/members.js";
import { membershipPage } from "./office/membership.js";
import { missingPage } from "./office/missing.js";
import { newcomersPage } from "./office/newcomers.js";
import { readingsPage } from "./office/readings.js";
import { operatorPage } from "./operator.js";
import { groupHistoryPage, historyPage } from "./past.js";

/** @type {Page[]} */
export const PAGES = [
  // The operator's.
  operatorPage,
  groupHistoryPage,
  membersPage,
  newcomersPage,
  membershipPage,
  readingsPage,
  missingPage,
  closingPage,
  changesPage,

  // A member's.
  memberPage,
  historyPage,
  billsPage,
];
