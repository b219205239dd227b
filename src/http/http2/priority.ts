/** RFC 9218's priorities. */

import { splitList } from "../fields.js";
import { memoized } from "../memo.js";

export interface Priority {
  /** From 0, the most urgent, to 7. */
  readonly urgency: number;
  /** Whether the client can use a part of the content, so that the stream should take turns with others. */
  readonly isIncremental: boolean;
}

const USUAL_URGENCY = 3;

/** A client that says nothing gets fair turns, so that a download does not hold up what is asked for after it. */
export const UNSTATED: Priority = { urgency: USUAL_URGENCY, isIncremental: true };

/** §4: a member that is unknown or out of range is passed over, and the last of a name counts. */
export const parsePriority = memoized((value): Priority => {
  let urgency = USUAL_URGENCY;
  let isIncremental = false;
  for (const member of splitList(value)) {
    const [key, item = "?1"] = (member.split(";", 1)[0] as string).split("=");
    if (key === "u") urgency = /^[0-7]$/.test(item) ? Number(item) : USUAL_URGENCY;
    else if (key === "i") isIncremental = item === "?1";
  }
  return { urgency, isIncremental };
});
