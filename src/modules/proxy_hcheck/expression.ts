/** ProxyHCExpr: an expression about a check's answer. No client's request exists for it to read. */
import { lowerCase, upperCase } from "../../http/bytes.js";
import { type Arguments, compileCondition, type Request } from "../../request/api.js";
import type { HealthAnswer, HealthTest } from "../proxy/api.js";

type Reader = (answer: HealthAnswer) => string;

const ANSWER_CALL = /\b(hc|resp) *\( *['"]([^'"]*)['"] *\)|%\{(hc|resp):([^}]*)\}/gi;
const REQUEST_CALL =
  /(?:\b|%\{)(req|http|req_novary|reqenv|note|env|osenv|resp|hc)(?: *\(|:(?=[\w-]+\}))|(?:^| )(-[UAF]) /i;

function field(name: string): Reader {
  return ({ fields }) => fields.get(lowerCase(name)) ?? "";
}

export function compileHealthTest(args: Arguments, source: string): HealthTest {
  const body: Reader = (answer) => answer.body;
  const readers = new Map<string, Reader>([
    ["REQUEST_STATUS", ({ status }) => String(status)],
    ["CONTENT_TYPE", field("Content-Type")],
    ["HC_BODY", body],
  ]);
  const withVariables = source.replace(ANSWER_CALL, (_call, ...parts: (string | undefined)[]) => {
    const [name = "", argument = ""] = parts.slice(0, 4).filter((part) => part !== undefined);
    if (lowerCase(name) === "hc" && lowerCase(argument) !== "body") args.fail("hc() knows only 'body'");
    const variable = `HC_${readers.size}`;
    readers.set(variable, lowerCase(name) === "hc" ? body : field(argument));
    return `%{${variable}}`;
  });
  const unavailable = (name: string): never =>
    args.fail(`a health check has no ${name}; use %{REQUEST_STATUS}, %{CONTENT_TYPE}, resp('Name') or hc('body')`);
  const call = REQUEST_CALL.exec(withVariables);
  if (call) unavailable(call[1] ?? call[2] ?? "");
  let current: HealthAnswer;
  const condition = compileCondition(withVariables, {
    place: args.place,
    isRestricted: true,
    variable(name) {
      const reader = readers.get(upperCase(name)) ?? unavailable(`%{${name}}`);
      return { read: () => reader(current) };
    },
  });
  return (answer) => {
    current = answer;
    // Everything that would look at the request was refused above.
    return condition({} as Request) !== undefined;
  };
}
