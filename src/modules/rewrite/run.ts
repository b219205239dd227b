import type { Groups, MaybePromise, PathText, Pattern, Policy, Request } from "../../api/index.js";

export type MapCommand = NonNullable<Policy["servers"][number]["mapCommands"]>[number];

/** Undefined if the key has no value. */
export interface RewriteMap {
  (key: string, request: Request): MaybePromise<string | undefined>;
  /** For a program that has a user of its own. */
  readonly command?: MapCommand | undefined;
}

/** The state of one pass over a list of rules. The URL being rewritten is in `request.filename`, as in httpd. */
export interface Run {
  readonly request: Request;
  readonly maps: ReadonlyMap<string, RewriteMap>;
  /** The prefix of per-directory rules, with its final slash. */
  readonly directory: string | undefined;
  /** What patterns are matched against. */
  subject: PathText;
  /** The pattern that $N refers to. Its groups are taken only when one is used, since that reads the path. */
  matched: Pattern | undefined;
  ruleGroups: Groups | undefined;
  conditionGroups: Groups;
  /** Whether a rule put a space or a control character into the query. Kept apart, so that the query stays unread. */
  hasUnsafeQuery: boolean;
  /** Whether a URL of this very server was cut down to its path. */
  wasReduced: boolean;
}

/** Goes on at once unless the value is pending. */
export const andThen = <Value, Result>(
  value: MaybePromise<Value>,
  next: (value: Value) => MaybePromise<Result>,
): MaybePromise<Result> => (value instanceof Promise ? value.then(next) : next(value));

/** A subrequest for the URL that is being looked at would never end. */
export const mayLookAhead = (request: Request): boolean => request.main?.uri !== request.uri;

/** As atoi reads it: the leading digits, or 0. */
export const leadingInteger = (text: string): number => Number(/^[ \t-\r]*([+-]?\d+)/.exec(text)?.[1] ?? 0);

/** The request that began a chain of internal redirects. A subrequest begins one of its own. */
export const firstOfChain = (request: Request): Request =>
  request.previous ? firstOfChain(request.previous) : request;
