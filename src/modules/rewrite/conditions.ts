/** RewriteCond. */

import {
  type Arguments,
  compileCondition,
  compilePattern,
  FILE_TESTS,
  type Groups,
  type MaybePromise,
  type Pattern,
  type Request,
  type Subject,
  subjectMatcher,
  subjectTest,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

import { andThen, leadingInteger, mayLookAhead, type Run } from "./run.js";
import { readLine } from "./syntax.js";
import { compileTemplate, expand, type Template, usesConditionGroups } from "./template.js";

/** `needsGroups` says whether a %N follows, which only the rule can tell. */
type Test = (run: Run, needsGroups: boolean) => MaybePromise<Groups | boolean | undefined>;

export interface Condition {
  readonly test: Test;
  readonly isNegated: boolean;
  readonly orNext: boolean;
  readonly usesGroups: boolean;
  /** The request headers that it reads, for Vary. */
  readonly headers: readonly string[];
}

type PathTest = (path: string, request: Request) => MaybePromise<boolean>;

/** httpd's working directory is the root. */
const onDisk =
  (test: PathTest): PathTest =>
  (path, request) =>
    test(path.startsWith("/") ? path : `/${path}`, request);

async function isReachableFile(path: string, request: Request): Promise<boolean> {
  if (!mayLookAhead(request)) return false;
  const { status, filename = "" } = await request.lookUpFile(path);
  return status < 300 && filename.startsWith("/") && request.files.stat(filename) !== undefined;
}

const PATH_TESTS = new Map<string, PathTest>([
  ...(["-d", "-f", "-s", "-x", "-L", "-h"] as const).map((name) => [name, onDisk(FILE_TESTS[name])] as const),
  ["-l", onDisk(FILE_TESTS["-L"])],
  ["-F", isReachableFile],
  ["-U", async (url, request) => mayLookAhead(request) && (await request.lookUp(url)).status < 400],
]);

/** The results of comparing left with right for which each operator holds. */
const SIGNS: Record<string, readonly number[]> = {
  "<": [-1],
  "<=": [-1, 0],
  "=": [0],
  ">=": [0, 1],
  ">": [1],
  "-lt": [-1],
  "-le": [-1, 0],
  "-eq": [0],
  "-ne": [-1, 1],
  "-ge": [0, 1],
  "-gt": [1],
};

const compare = <Value>(left: Value, right: Value): number => Number(left > right) - Number(left < right);

function comparison(source: string, ignoreCase: boolean): ((value: string) => boolean) | undefined {
  const [, operator = "", written = ""] = /^(?=..)([<>]=?|=|-(?:l[te]|g[te]|eq|ne)(?=.))(.*)$/s.exec(source) ?? [];
  const signs = SIGNS[operator];
  if (!signs) return undefined;
  const right = source === '=""' ? "" : written;
  if (operator.startsWith("-")) return (left) => signs.includes(compare(leadingInteger(left), leadingInteger(right)));
  if (ignoreCase) return (left) => signs.includes(compare(lowerCase(left), lowerCase(right)));
  // In httpd the shorter text is the lesser, whatever its letters.
  return (left) => signs.includes(compare(left.length, right.length) || compare(left, right));
}

function patternTest(input: Template, subject: Subject | undefined, pattern: Pattern): Test {
  if (!subject) return (run) => andThen(expand(input, run), (text) => pattern.exec(text)?.groups);
  const withGroups = subjectMatcher(subject, pattern, true);
  const withoutGroups = subjectMatcher(subject, pattern, false);
  return (run, needsGroups) => (needsGroups ? withGroups : withoutGroups)(run.request);
}

function compileTest(input: Template, source: string, ignoreCase: boolean): Test {
  const pathTest = PATH_TESTS.get(source);
  if (pathTest) return (run) => andThen(expand(input, run), (path) => path !== "" && pathTest(path, run.request));
  const subject = input.length === 1 ? input[0]?.subject : undefined;
  const holds = comparison(source, ignoreCase);
  if (!holds) return patternTest(input, subject, compilePattern(source, { ignoreCase }));
  if (!subject) return (run) => andThen(expand(input, run), holds);
  const { pathText } = subject;
  if (pathText && !ignoreCase && source.startsWith("=/")) return (run) => pathText(run.request).equals(source.slice(1));
  const test = subjectTest(subject, `rewrite ${ignoreCase} ${source}`, holds);
  return (run) => test(run.request);
}

function expressionTest(source: string, noVary: boolean, { place }: Arguments): Test {
  const withGroups = compileCondition(source, { noVary, place, needsGroups: true });
  const withoutGroups = compileCondition(source, { noVary, place });
  return (run, needsGroups) => (needsGroups ? withGroups : withoutGroups)(run.request);
}

const FLAG_NAMES = ["nc", "nocase", "or", "ornext", "nv", "novary"];

export function readCondition(args: Arguments): Condition {
  const [first, second, flags] = readLine(args);
  const unknown = flags.find(({ name }) => !FLAG_NAMES.includes(lowerCase(name)));
  if (unknown) args.fail(`unknown flag "${unknown.name}"`);
  const has = (...names: string[]): boolean => flags.some(({ name }) => names.includes(lowerCase(name)));
  const isNegated = second.startsWith("!");
  const source = second.slice(Number(isNegated));
  const noVary = has("nv", "novary");
  const input = compileTemplate(first);
  const headers = input.flatMap(({ subject }) => subject?.header ?? []);
  return {
    test:
      lowerCase(first) === "expr"
        ? expressionTest(source, noVary, args)
        : compileTest(input, source, has("nc", "nocase")),
    isNegated,
    orNext: has("or", "ornext"),
    usesGroups: usesConditionGroups(input),
    headers: noVary ? [] : headers.filter((name) => lowerCase(name) !== "host"),
  };
}

/** Resolves to the headers that the conditions which held have read, or to undefined if the rule does not apply. */
export type Guard = (run: Run) => MaybePromise<readonly string[] | undefined>;

const UNCONDITIONAL: Guard = () => [];

/** `ruleUsesGroups` says whether the rule itself has a %N. */
export function compileGuard(conditions: readonly Condition[], ruleUsesGroups: boolean): Guard {
  if (conditions.length === 0) return UNCONDITIONAL;
  const lastUser = ruleUsesGroups ? conditions.length : conditions.findLastIndex(({ usesGroups }) => usesGroups);

  /** Takes a condition's result and gives the position to go on from, or -1 if the rule has failed. */
  function advance(run: Run, at: number, result: Awaited<ReturnType<Test>>, headers: string[]): number {
    const condition = conditions[at] as Condition;
    if (Boolean(result) === condition.isNegated) return condition.orNext ? at + 1 : -1;
    if (typeof result === "object" && result.length > 0) run.conditionGroups = result;
    headers.push(...condition.headers);
    let last = at;
    while (conditions[last]?.orNext) last++;
    return last + 1;
  }

  function evaluate(run: Run, from: number, headers: string[]): ReturnType<Guard> {
    let at = from;
    for (let condition = conditions[at]; condition; condition = conditions[at]) {
      const result = condition.test(run, at < lastUser && !condition.isNegated);
      if (result instanceof Promise)
        return result.then((settled) => evaluate(run, advance(run, at, settled, headers), headers));
      at = advance(run, at, result, headers);
      if (at < 0) break;
    }
    return at < 0 ? undefined : headers;
  }

  return (run) => evaluate(run, 0, []);
}
