/** Where errors are logged, which of them, and in what form. */

import { lowerCase } from "../../http/bytes.js";
import {
  DEFAULT_ERROR_FORMATS,
  DEFAULT_SYSLOG_FORMATS,
  type ErrorFormats,
  parseErrorFormat,
} from "../../log/error-format.js";
import { LEVELS } from "../../log/levels.js";
import { FACILITIES, isSyslog } from "../../log/syslog.js";
import type { Arguments } from "../arguments.js";
import { associative, type Combiners, type Directive, overlay } from "../declarations.js";

export interface ErrorLogSettings {
  readonly errorLog: string | undefined;
  readonly errorFormats: Partial<ErrorFormats>;
  readonly logLevels: ReadonlyMap<string, number>;
}

export const ERROR_LOG_DEFAULTS: ErrorLogSettings = {
  errorLog: undefined,
  errorFormats: {},
  logLevels: new Map([["", LEVELS.indexOf("warn")]]),
};

export const ERROR_LOG_MERGE: Combiners<ErrorLogSettings> = {
  errorFormats: (outer, inner) => ({ ...outer, ...inner }),
  // A level for all modules clears those set for single ones.
  logLevels: associative((outer: ErrorLogSettings["logLevels"], inner: ErrorLogSettings["logLevels"]) =>
    inner.has("") ? inner : overlay(outer, inner),
  ),
};

export const errorFormatsOf = ({ errorLog, errorFormats }: ErrorLogSettings): ErrorFormats => ({
  ...(isSyslog(errorLog) ? DEFAULT_SYSLOG_FORMATS : DEFAULT_ERROR_FORMATS),
  ...errorFormats,
});

function readTarget(args: Arguments): string {
  if (!/^syslog(:|$)/.test(args.peek() ?? "")) return args.logTarget();
  const [, name, ...tag] = args.word().split(":");
  // As in httpd, the start of a name will do.
  const facility = FACILITIES.toSorted().find((known) => known.startsWith(lowerCase(name || "local7")));
  if (!facility) args.fail(`"${name}" is none of ${FACILITIES.filter(Boolean).join(", ")}`);
  return `syslog:${facility}:${tag.join(":") || "pinion"}`;
}

function readLogLevels(args: Arguments): Map<string, number> {
  const levels = args.oneOrMore().map((word): [string, number] => {
    const [, module = "", name = ""] = /^(?:(?:mod_)?(\w+?)(?:_module|\.c)?:)?(.*)$/s.exec(word) ?? [];
    const level = (LEVELS as readonly string[]).indexOf(lowerCase(name));
    return level < 0 ? args.fail(`"${name}" is none of ${LEVELS.join(", ")}`) : [module, level];
  });
  return new Map(levels);
}

function readErrorFormat(args: Arguments, earlier: Partial<ErrorFormats> = {}): Partial<ErrorFormats> {
  const first = args.word();
  const kind = args.hasMore ? lowerCase(first) : "message";
  const format = args.optional() ?? first;
  const fields = parseErrorFormat(format);
  if (typeof fields === "string") args.fail(fields);
  if (kind === "message") return { message: fields };
  if (kind !== "connection" && kind !== "request") args.fail(`"${first}" is not understood`);
  return { [kind]: format === "" ? [] : [...(earlier[kind] ?? []), fields] };
}

export const ERROR_LOG_DIRECTIVES: Record<string, Directive<ErrorLogSettings>> = {
  ErrorLog: {
    summary:
      "Where errors are logged. For syslog, which needs the native addon, the facility is local7 and the tag pinion unless given; a line that no daemon takes goes to standard error.",
    syntax: 'file|"|command"|syslog[:[facility][:tag]]',
    default: "standard error",
    context: "server",
    read: (args) => ({ errorLog: readTarget(args) }),
  },
  ErrorLogFormat: {
    summary:
      "The form of the error log's lines, or of lines that go before a connection's or request's first. %E and %F are always empty.",
    syntax: "[connection|request] format",
    default: "httpd's",
    context: "server",
    read: (args, { errorFormats }) => ({ errorFormats: readErrorFormat(args, errorFormats) }),
  },
  LogLevel: {
    summary: "The least severe messages that the error log takes.",
    syntax: "[module:]level ...",
    default: "warn",
    context: "anywhere",
    read: (args) => ({ logLevels: readLogLevels(args) }),
  },
};
