import { DECLINED, type MaybePromise, type Verdict } from "../request/module.js";
import type { Request } from "../request/request.js";

export type PhaseStep = (request: Request) => MaybePromise<Verdict>;

/** Runs steps in order until one gives DONE or a status. Awaiting each would cost more than most of them do. */
export function untilVerdict(steps: readonly PhaseStep[], request: Request, from = 0): MaybePromise<Verdict> {
  for (let at = from; at < steps.length; at++) {
    const result = (steps[at] as PhaseStep)(request);
    if (result instanceof Promise) return resumeSteps(steps, request, at, result);
    if (result) return result;
  }
  return DECLINED;
}

/** Apart from `untilVerdict`, where a closure would cost an allocation for every step. */
const resumeSteps = (
  steps: readonly PhaseStep[],
  request: Request,
  at: number,
  pending: Promise<Verdict>,
): Promise<Verdict> => pending.then((verdict) => verdict || untilVerdict(steps, request, at + 1));
