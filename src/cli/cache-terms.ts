/** What a plan is cached under, in the words of the configuration. */
import type { Input, Read } from "../plan/inputs.js";
import { idIn } from "../request/classifier.js";

const INPUT_NAMES: Partial<Record<Input, string>> = {
  line: "request line",
  headerNames: "header names",
  clientAddress: "client address",
  connectionAddress: "connection's address",
  localAddress: "local address",
  localPort: "local port",
  "tls.state": "TLS",
  "tls.serverName": "TLS server name",
  "tls.clientChain": "client certificate",
};

type Wording = (parts: readonly string[], result: string) => string;

const outcome = (result: string): string => (result === "no" || result === "null" ? "fails" : "passes");

/** By the ids of the built-in classifiers. */
const WORDINGS: readonly [RegExp, Wording][] = [
  [/^(?:presence|is present)$/, (_, result) => (/^(?:present|true)$/.test(result) ? "any value" : "absent")],
  [
    /^accepted codings$/,
    (_, result) => `any that accepts ${result ? `just ${result.replaceAll(",", " and ")}` : "no compression"}`,
  ],
  [/^ip (.*)/s, ([networks], result) => `any ${result === "yes" ? "within" : "outside"} ${networks}`],
  [/^local /, (_, result) => `any that ${outcome(result)} Require local`],
  [/^test \d*\/(.*)/s, ([pattern], result) => `any that ${result === "yes" ? "matches" : "does not match"} ${pattern}`],
  [
    /^groups \d*\/(.*)/s,
    ([pattern], result) => `any that ${result === "null" ? "does not match" : "gives the same groups in"} ${pattern}`,
  ],
  [/^rewrite \w+ (.*)/s, ([test], result) => `any that ${outcome(result)} RewriteCond's ${test}`],
  [/^((?:[-=!<>]|in \[).*)/s, ([test], result) => `any that ${outcome(result)} the test ${test}`],
  [/^SetEnvIf /, () => "any that matches the same SetEnvIf and BrowserMatch lines"],
  [/^(?:negotiation|spelling of) /, () => "any that negotiates the same variant"],
  [/^remoteip /, () => "any that RemoteIPInternalProxy and RemoteIPTrustedProxy trust alike"],
  [/^usertrack has (.*)/s, ([name], result) => `any ${result ? "with" : "without"} the cookie ${name}`],
  [/^usertrack value (.*)/s, ([name]) => `any with the same cookie ${name}`],
];

function describeClass(id: string, result: string): string {
  for (const [form, word] of WORDINGS) {
    const match = form.exec(id);
    if (match) return word(match.slice(1), result);
  }
  return "any that is treated as this request's is";
}

function describePathTest(input: string, value: string | undefined): string {
  const [, test = "", operand = ""] = /^path (starts with|is|matches) (.*)$/s.exec(input) ?? [];
  const denials: Record<string, string> = {
    "starts with": "does not start with",
    is: "is not",
    matches: "does not match",
  };
  const shown = test === "matches" ? (JSON.parse(operand) as string[])[0] : operand;
  return test ? `path ${value === "yes" ? test : denials[test]} ${shown}` : `path ends with ${value}`;
}

export function describeRead({ input, value, verdict }: Read): string {
  if (input.startsWith("path ")) return describePathTest(input, value);
  if (input === "name.directory") return `path is in ${value}`;
  if (input === "name.extensions") return `file name has ${value ? `the extensions ${value}` : "no extension"}`;
  if (input.startsWith("name.in ")) return `file name stands for ${value === "file" ? "a file" : "nothing"}`;
  if (input === "tls.settings") return value === undefined ? "TLS is absent" : "the same host's TLS settings";
  const name = INPUT_NAMES[input] ?? input.replace(/^:/, "header ").replace(/^tls\./, "TLS ");
  if (verdict) return `${name}: ${describeClass(idIn(verdict.classifier), verdict.result)}`;
  return value === undefined ? `${name} is absent` : `${name} = ${value}`;
}
