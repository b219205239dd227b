import { ReadyPlan } from "../../cache/ready-plan.js";
import { toBuffer } from "../../http/bytes.js";
import { reasonPhrase } from "../../http/status.js";
import { type Plan, relativeDate } from "../../plan/plan.js";

/** An answer that needs no worker thread, for when even an error's page cannot be had from one. */
export function lastResort(status: number): ReadyPlan {
  const reason = reasonPhrase(status);
  const bytes = toBuffer(`${status} ${reason}\n`);
  const plan: Plan = {
    errand: undefined,
    relaysContent: false,
    certificateDemand: undefined,
    server: 0,
    status,
    reason,
    fields: `Date: ${relativeDate(0)}\r\nContent-Type: text/plain\r\n`,
    earlyHints: undefined,
    body: { kind: "bytes", bytes },
    validators: undefined,
    ranges: undefined,
    maxBodyBytes: 0,
    closes: true,
    isPinned: false,
    client: undefined,
    messages: [],
    logs: [],
  };
  return new ReadyPlan(plan, bytes);
}
