/** ap_expr: httpd's expression language, compiled to closures. Faults in the text are ConfigErrors. */
import { lowerCase } from "../http/bytes.js";
import type { MaybePromise } from "../request/module.js";
import type { Request } from "../request/request.js";
import { Builder, type ExpressionOptions, NeedsLookUp, type Run } from "./builder.js";
import type { Groups } from "./subject.js";
import { parseString, parseTest } from "./syntax.js";

/**
 * Resolves to the groups of the last pattern that had some if it holds, and to undefined if it does not.
 * `noteGroups` gets them either way.
 */
export type Condition = (
  request: Request,
  groups?: Groups,
  noteGroups?: (groups: Groups) => void,
) => MaybePromise<Groups | undefined>;

export type Template = (request: Request, groups?: Groups) => string;

function addVary({ request, vary }: Run, { noVary }: ExpressionOptions): void {
  for (const name of noVary ? [] : vary) if (lowerCase(name) !== "host") request.headersOut.append("Vary", name);
}

export function compileCondition(source: string, options: ExpressionOptions): Condition {
  const holds = new Builder(options, options.needsGroups === true || /\$\d/.test(source)).test(parseTest(source));
  const evaluate = (
    request: Request,
    groups: Groups = [],
    noteGroups?: (groups: Groups) => void,
    lookUps?: Map<string, boolean>,
  ): ReturnType<Condition> => {
    const run: Run = { request, groups, vary: [], lookUps };
    try {
      const result = holds(run) ? run.groups : undefined;
      addVary(run, options);
      noteGroups?.(run.groups);
      return result;
    } catch (need) {
      if (!(need instanceof NeedsLookUp)) throw need;
      return need
        .answer(request)
        .then((answer) =>
          evaluate(request, groups, noteGroups, new Map(lookUps).set(need.operator + need.target, answer)),
        );
    }
  };
  return evaluate;
}

export function compileTemplate(source: string, options: ExpressionOptions): Template {
  const expand = new Builder(options, true).word(parseString(source));
  // As in httpd, only conditions add to Vary.
  return (request, groups = []) => expand({ request, groups, vary: [], lookUps: undefined });
}
