/** RewriteRule, as it is read. */
import { type Arguments, compilePattern, type Origin, type Pattern } from "../../api/index.js";
import { type Condition, compileGuard, type Guard } from "./conditions.js";
import { type Flags, readFlags } from "./flags.js";
import { readLine } from "./syntax.js";
import { compileTemplate, type Template, usesConditionGroups } from "./template.js";

/** An [E=] flag. If its name is written out, `text` is only the value. */
export interface Assignment {
  readonly name: string | undefined;
  readonly text: Template;
}

export interface Rule {
  readonly flags: Flags;
  readonly origin: Origin;
  readonly pattern: Pattern;
  readonly isNegated: boolean;
  readonly guard: Guard;
  /** The substitution as it was written. */
  readonly source: string;
  /** Undefined if the URL stays as it is. */
  readonly substitution: Template | undefined;
  /** The result has no query, and a question mark in it is part of the path. */
  readonly hasNoQuery: boolean;
  readonly splitsAtLastMark: boolean;
  readonly variables: readonly Assignment[];
  readonly cookies: readonly Template[];
  readonly type: Template;
  readonly handler: Template;
  /** Whether [P] can be carried out. */
  readonly hasProxy: boolean;
}

function compileAssignment(source: string): Assignment {
  const [, name, value = source] = /^([^!$%\\:]+):(.*)$/s.exec(source) ?? [];
  return { name, text: compileTemplate(value) };
}

export function readRule(args: Arguments, conditions: readonly Condition[]): Rule {
  const [written, source, flagList] = readLine(args);
  const flags = readFlags(args, flagList);
  const isNegated = written.startsWith("!");
  const endsInMark = source.endsWith("?");
  const dropsMark = endsInMark && !flags.appendsQuery;
  const substitution = compileTemplate(dropsMark ? source.slice(0, -1) : source, flags.escapeGroup);
  const variables = flags.variables.map(compileAssignment);
  const cookies = flags.cookies.map((cookie) => compileTemplate(cookie));
  const [type, handler] = [compileTemplate(flags.type), compileTemplate(flags.handler)];
  const templates = [substitution, type, handler, ...cookies, ...variables.map(({ text }) => text)];
  return {
    origin: args.origin,
    flags,
    pattern: compilePattern(written.slice(Number(isNegated)), { ignoreCase: flags.ignoreCase }),
    isNegated,
    guard: compileGuard(conditions, templates.some(usesConditionGroups)),
    source,
    substitution: source === "-" || flags.answers ? undefined : substitution,
    hasNoQuery: dropsMark || (flags.discardsQuery && !source.includes("?")),
    splitsAtLastMark: flags.splitsAtLastMark || endsInMark,
    variables,
    cookies,
    type,
    handler,
    hasProxy: args.catalog.has("proxy"),
  };
}
