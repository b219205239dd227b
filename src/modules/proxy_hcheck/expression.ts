/** ProxyHCExpr: an expression about a check's answer. No client's request exists for it to read. */

import { type Arguments, compileCondition, type Request } from "../../api/index.js";
import { lowerCase, upperCase } from "../../http/bytes.js";
import type { HealthAnswer, HealthTest } from "../proxy/api.js";

type Reader = (answer: HealthAnswer) => string;

const REQUEST_FUNCTIONS = ["req", "http", "req_novary", "reqenv", "note", "env", "osenv"];
const REQUEST_CALL = new RegExp(`\\b(${REQUEST_FUNCTIONS.join("|")})(?: *\\(|:(?=[\\w-]+\\}))`, "gi");
/** These would need a subrequest, so they are refused at start rather than at a check. */
const LOOK_UP = /(?:^|[ !(&|])(-[UAF]) /;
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
  const lookUp = LOOK_UP.exec(source);
  if (lookUp) args.fail(`a health check has no ${lookUp[1]}`);
  const absent = (name: string): Reader => {
    args.warn(
      `a health check has no ${name}, so it is empty; use %{REQUEST_STATUS}, %{CONTENT_TYPE}, resp('Name') or hc('body')`,
    );
    return () => "";
  };
  for (const [, name] of source.matchAll(REQUEST_CALL)) absent(`${name}()`);
  let current: HealthAnswer;
  const condition = compileCondition(source, {
    place: args.place,
    isRestricted: true,
    functions: {
      ...Object.fromEntries(REQUEST_FUNCTIONS.map((name) => [name, () => ""])),
      hc: () => current.body,
      resp: (name) => field(name)(current),
    },
    variable(name) {
      const reader = VARIABLES.get(upperCase(name)) ?? absent(`%{${name}}`);
      return { read: () => reader(current) };
    },
  });
  return (answer) => {
    current = answer;
    // Everything that would look at the request was replaced or refused above.
    return condition({} as Request) !== undefined;
  };
}
