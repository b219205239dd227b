import { DECLINED, type MaybePromise, type Verdict } from "./module.js";
import type { Request } from "./request.js";

export type Step = (request: Request) => MaybePromise<Verdict>;

/** Runs steps in order until one gives DONE or a status. Awaiting each would cost more than most of them do. */
export function untilVerdict(steps: readonly Step[], request: Request, from = 0): MaybePromise<Verdict> {
  for (let at = from; at < steps.length; at++) {
    const result = (steps[at] as Step)(request);
    if (result instanceof Promise) return resumeSteps(steps, request, at, result);
    if (result) return result;
  }
  return DECLINED;
}

const resumeSteps = (
  steps: readonly Step[],
  request: Request,
  at: number,
  pending: Promise<Verdict>,
): Promise<Verdict> => pending.then((verdict) => verdict || untilVerdict(steps, request, at + 1));
