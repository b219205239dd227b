/** ProxyHTMLURLMap's rules. */

import {
  type Arguments,
  type Condition,
  compileCondition,
  compilePattern,
  type Match,
  type Origin,
  type Pattern,
  type Request,
  substitute,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

export interface Rule {
  readonly from: string;
  readonly to: string;
  readonly flags: string;
  readonly pattern: Pattern | undefined;
  readonly condition: Condition | undefined;
  readonly origin: Origin;
}

const patternOf = (from: string, flags: string): Pattern | undefined =>
  flags.includes("R")
    ? compilePattern(from, { ignoreCase: flags.includes("i"), multiline: flags.includes("s") })
    : undefined;

/** Besides an expression, there is mod_proxy_html 3's `[!]variable[=value]`. */
function readCondition(args: Arguments): Condition | undefined {
  const source = args.optional();
  if (source === undefined) return undefined;
  const [, not, name, wanted] = /^(!?)(\w+)(?:=([^=~].*))?$/.exec(source) ?? [];
  if (name === undefined) return compileCondition(source, { place: args.place });
  return ({ env }) => {
    const holds = wanted === undefined ? Boolean(env.get(name)) : env.get(name) === wanted;
    return holds === (not === "") ? [] : undefined;
  };
}

export function readRule(args: Arguments): Rule {
  const [from, written, flags = ""] = [args.word(), args.optional(), args.optional()];
  if (written === undefined) args.warn(`ProxyHTMLURLMap: as in httpd, "${from}" is replaced by nothing`);
  const to = written ?? "";
  const unknown = /[^hecLlRxins^$Vv]/.exec(flags)?.[0];
  if (unknown) args.warn(`ProxyHTMLURLMap: "${unknown}" is not a flag; the flags are hecLlRxins^$Vv`);
  return { from, to, flags, pattern: patternOf(from, flags), condition: readCondition(args), origin: args.origin };
}

/** The rules whose conditions hold, with the request's variables filled in. */
export async function interpolate(request: Request, rules: readonly Rule[]): Promise<Rule[]> {
  const fill = (text: string): string =>
    text.replace(/\$\{([^}|]*)(?:\|([^}]*))?\}/g, (_, name: string, usual = "") => request.env.get(name) ?? usual);
  const filled: Rule[] = [];
  for (const rule of rules) {
    if (rule.condition && !(await rule.condition(request))) continue;
    const from = rule.flags.includes("v") ? fill(rule.from) : rule.from;
    const to = rule.flags.includes("V") ? fill(rule.to) : rule.to;
    const pattern = from === rule.from ? rule.pattern : patternOf(from, rule.flags);
    if (from !== "") filled.push({ ...rule, from, to, pattern });
  }
  return filled;
}

const replacement = ({ to, flags }: Rule, { groups }: Match): string =>
  substitute(to, flags.includes("n") ? [] : groups);

function replaceInLink(rule: Rule, link: string): string | undefined {
  const { from, to, pattern } = rule;
  if (!pattern)
    return lowerCase(link.slice(0, from.length)) === lowerCase(from) ? to + link.slice(from.length) : undefined;
  const match = pattern.exec(link);
  return match && link.slice(0, match.index) + replacement(rule, match) + link.slice(match.end);
}

export function mapLink(rules: readonly Rule[], link: string): string {
  let result = link;
  for (const rule of rules) {
    const replaced = rule.flags.includes("h") ? undefined : replaceInLink(rule, result);
    if (replaced === undefined) continue;
    result = replaced;
    if (!rule.flags.includes("l")) break;
  }
  return result;
}

function replaceMatches(rule: Rule, pattern: Pattern, code: string): string | undefined {
  let result: string | undefined;
  let copied = 0;
  for (let match = pattern.exec(code); match; ) {
    result = (result ?? "") + code.slice(copied, match.index) + replacement(rule, match);
    copied = match.end;
    const next = Math.max(match.end, match.index + 1);
    match = next < code.length ? pattern.exec(code, next) : undefined;
  }
  return result === undefined ? undefined : result + code.slice(copied);
}

function replaceInCode(rule: Rule, code: string): string | undefined {
  const { from, to, flags, pattern } = rule;
  if (pattern) return replaceMatches(rule, pattern, code);
  if (flags.includes("^") && flags.includes("$")) return code === from ? to : undefined;
  if (flags.includes("^")) return code.startsWith(from) ? to + code.slice(from.length) : undefined;
  if (from === "") return undefined;
  if (flags.includes("$")) return code.endsWith(from) ? code.slice(0, -from.length) + to : undefined;
  return code.includes(from) ? code.replaceAll(from, () => to) : undefined;
}

/** `exemption` is the flag that keeps a rule from this kind of code: e for events, c for scripts and styles. */
export function mapCode(rules: readonly Rule[], code: string, exemption: "e" | "c"): string {
  let result = code;
  for (const rule of rules) {
    const replaced = rule.flags.includes(exemption) ? undefined : replaceInCode(rule, result);
    if (replaced === undefined) continue;
    result = replaced;
    // httpd heeds L only in events.
    if (exemption === "e" && rule.flags.includes("L")) break;
  }
  return result;
}
