/** ProxyHCExpr: an expression about a check's answer. No client's request exists for it to read. */

import { type Arguments, compileCondition, type Request } from "../../api/index.js";
import { lowerCase, upperCase } from "../../http/bytes.js";
import type { HealthAnswer, HealthTest } from "../proxy/api.js";

type Reader = (answer: HealthAnswer) => string;

/** The expression compiler knows these calls, so they are refused here, at start, rather than at a check. */
const REQUEST_CALL =
  /(?:\b|%\{)(req|http|req_novary|reqenv|note|env|osenv)(?: *\(|:(?=[\w-]+\}))|(?:^|[ !(&|])(-[UAF]) /i;
const OTHER_THAN_BODY = /\bhc *\((?! *['"]body['"] *\))|%\{hc:(?!body\})/i;

function field(name: string): Reader {
  return ({ fields }) => fields.get(lowerCase(name)) ?? "";
}

const VARIABLES = new Map<string, Reader>([
  ["REQUEST_STATUS", ({ status }) => String(status)],
  ["CONTENT_TYPE", field("Content-Type")],
  ["HC_BODY", ({ body }) => body],
]);

export function compileHealthTest(args: Arguments, source: string): HealthTest {
  if (OTHER_THAN_BODY.test(source)) args.fail("hc() knows only 'body'");
  const unavailable = (name: string): never =>
    args.fail(`a health check has no ${name}; use %{REQUEST_STATUS}, %{CONTENT_TYPE}, resp('Name') or hc('body')`);
  const call = REQUEST_CALL.exec(source);
  if (call) unavailable(call[1] ?? call[2] ?? "");
  let current: HealthAnswer;
  const condition = compileCondition(source, {
    place: args.place,
    isRestricted: true,
    functions: { hc: () => current.body, resp: (name) => field(name)(current) },
    variable(name) {
      const reader = VARIABLES.get(upperCase(name)) ?? unavailable(`%{${name}}`);
      return { read: () => reader(current) };
    },
  });
  return (answer) => {
    current = answer;
    // Everything that would look at the request was refused above.
    return condition({} as Request) !== undefined;
  };
}
