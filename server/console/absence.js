// Words for why somebody is not connected.

/** @import { Absence } from "./market.js" */

/** @type {Record<Absence, { word: string, tone: string, toMember: string }>} */
export const MEMBER_ABSENCES = {
  not_begun: { word: "not begun", tone: "soft", toMember: "Your membership has not begun yet." },
  ended: { word: "ended", tone: "soft", toMember: "Your membership has ended." },
  invited: { word: "invited", tone: "soft", toMember: "You are invited, and your agent has not joined yet." },
  locked_out: {
    word: "locked out",
    tone: "warn",
    toMember: "Your agent was revoked, or its token expired unused. The operator can give you a new one.",
  },
  no_agent: {
    word: "no agent",
    tone: "soft",
    toMember: "You take part without an agent, so your figures follow from your meter's readings.",
  },
  offline: {
    word: "offline",
    tone: "warn",
    toMember: "Nothing was traded for you. If you expected it, look at your agent and its meter.",
  },
};

/**
 * For a child or a peer: a label, and the end of a sentence about its link.
 * @param {Absence} absence
 */
export function linkAbsence(absence) {
  if (absence === "invited") return { word: "invited", clause: "waits for its token to be used" };
  if (absence === "locked_out") return { word: "locked out", clause: "was revoked, or its token expired unused" };
  return { word: "link down", clause: "is down" };
}
