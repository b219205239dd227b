import { ReadyPlan } from "../../cache/ready-plan.js";
import { toBuffer } from "../../http/bytes.js";
import { reasonPhrase } from "../../http/status.js";
import { type Plan, relativeDate } from "../../plan/plan.js";

export const NO_CONTENT = new Uint8Array(0);

/** A plan that says nothing, unless it is to run an errand. */
export const blankPlan = (errand?: string): Plan => ({
  errand,
  relaysContent: false,
  certificateDemand: undefined,
  server: 0,
  status: 200,
  reason: "",
  fields: "",
  earlyHints: undefined,
  body: { kind: "bytes", bytes: NO_CONTENT },
  validators: undefined,
  ranges: undefined,
  maxBodyBytes: 0,
  closes: true,
  isPinned: false,
  client: undefined,
  messages: [],
  logs: [],
});

/** An answer that needs no worker thread, for when even an error's page cannot be had from one. */
export function lastResort(status: number): ReadyPlan {
  const reason = reasonPhrase(status);
  const bytes = toBuffer(`${status} ${reason}\n`);
  const fields = `Date: ${relativeDate(0)}\r\nContent-Type: text/plain\r\n`;
  return new ReadyPlan({ ...blankPlan(), status, reason, fields, body: { kind: "bytes", bytes } }, bytes);
}
