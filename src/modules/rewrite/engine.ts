/** Runs a list of rules. */
import { PathText, Refusal, type Request, serverSettings } from "../../api/index.js";
import { rememberForced, setVariablesAndCookies } from "./effects.js";
import type { Rule } from "./rule.js";
import { firstOfChain, type RewriteMap, type Run } from "./run.js";
import { expandSubstitution, substitute } from "./substitute.js";

const ended = new WeakSet<Request>();

/** Whether a rule with [END] has applied, here or before an internal redirect. */
export const hasEnded = (request: Request): boolean => ended.has(firstOfChain(request));

/** What the rules did. */
export interface Outcome {
  readonly run: Run;
  /** The last rule that applied. */
  readonly last: Rule;
  /** The last rule that changed the URL. */
  readonly changer: Rule | undefined;
}

export function refuse(request: Request, status: number, reason: string): never {
  request.log("error", "rewrite", reason);
  request.status = 200;
  throw new Refusal(status);
}

function subjectOf({ filenameText = new PathText(""), pathInfo }: Request, directory: string | undefined): PathText {
  if (directory === undefined) return filenameText;
  const whole = pathInfo === "" ? filenameText : new PathText(`${filenameText}${pathInfo}`);
  return whole.after(directory) ?? whole;
}

function matches({ pattern, isNegated }: Rule, run: Run): boolean {
  if (run.subject.matches(pattern) === isNegated) return false;
  run.matched = isNegated ? undefined : pattern;
  run.ruleGroups = undefined;
  run.conditionGroups = [];
  return true;
}

function addVary({ headersIn, headersOut }: Request, headers: readonly string[]): void {
  for (const name of headers) if (headersIn.has(name)) headersOut.append("Vary", name);
}

async function applyRule(rule: Rule, run: Run): Promise<void> {
  const { request, subject } = run;
  const target = rule.substitution && (await expandSubstitution(rule, rule.substitution, run));
  await setVariablesAndCookies(rule, run);
  if (target === undefined || substitute(rule, run, target)) await rememberForced(rule, run);
  if (request.exchange.steps) {
    const result = rule.flags.answers
      ? `answers ${rule.flags.status}`
      : target === undefined
        ? "matches"
        : `becomes "${target}"`;
    request.explain(rule.origin, `RewriteRule: "${subject}" ${result}`);
  }
  run.subject = subjectOf(request, run.directory);
  // As in httpd. It stops rules that lengthen the URL in every round.
  const maxBytes = 2 * request.settings(serverSettings).maxLineBytes;
  if (request.filenameText?.isLongerThan(maxBytes))
    refuse(request, 500, `RewriteRule ${rule.pattern.source} made ${request.uri} longer than ${maxBytes} bytes`);
  if (rule.flags.ends) ended.add(firstOfChain(request));
}

function endOfChain(rules: readonly Rule[], from: number): number {
  let at = from;
  while (rules[at]?.flags.isChained) at++;
  return at;
}

/** Undefined if no rule changed the URL or gave an answer. */
export async function runRules(
  request: Request,
  rules: readonly Rule[],
  maps: ReadonlyMap<string, RewriteMap>,
  directory?: string,
): Promise<Outcome | undefined> {
  const run: Run = {
    request,
    maps,
    directory,
    subject: subjectOf(request, directory),
    matched: undefined,
    ruleGroups: undefined,
    conditionGroups: [],
    hasUnsafeQuery: false,
    wasReduced: false,
  };
  let last: Rule | undefined;
  let changer: Rule | undefined;
  for (let at = 0, round = 1; at < rules.length; at++) {
    const rule = rules[at] as Rule;
    if (request.main && rule.flags.skipsSubrequests) continue;
    const pending = matches(rule, run) ? rule.guard(run) : undefined;
    const headers = pending instanceof Promise ? await pending : pending;
    if (!headers) {
      at = endOfChain(rules, at);
      continue;
    }
    await applyRule(rule, run);
    addVary(request, headers);
    last = rule;
    if (rule.substitution) changer = rule;
    if (rule.flags.answers || rule.flags.isLast) break;
    at = rule.flags.maxRounds === undefined ? at + rule.flags.skipped : -1;
    if (rule.flags.maxRounds !== undefined && ++round >= rule.flags.maxRounds)
      refuse(
        request,
        500,
        `AH02596: RewriteRule ${rule.pattern.source} exceeded ${rule.flags.maxRounds} rounds of [N]`,
      );
  }
  return last && (changer || last.flags.answers || last.flags.passesThrough) ? { run, last, changer } : undefined;
}
