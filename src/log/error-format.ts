/** ErrorLogFormat's syntax: fields of text and items, where an item without a value takes its field with it. */
import { LEVELS, type Level } from "./levels.js";

export interface ErrorItem {
  readonly letter: string;
  readonly argument: string;
  /** What a missing value does: drop the field, print a dash, or drop the line. */
  readonly whenMissing: "" | "-" | "+";
  /** It is only logged in messages less severe than this level. */
  readonly minLevel: number;
}

export type ErrorField = readonly (string | ErrorItem)[];

export interface ErrorFormats {
  readonly message: readonly ErrorField[];
  /** Lines that go before a connection's, or a request's, first message. */
  readonly connection: readonly (readonly ErrorField[])[];
  readonly request: readonly (readonly ErrorField[])[];
}

const LETTERS = "aAeEFiklLmMnPTtvV";
const TOKEN =
  /%(?<modifiers>[-+\d]*)(?:\{(?<argument>[^}]*)\})?(?<letter>.?)|\\(?<escaped>.)|(?<spaces> +)|[^%\\ ]+|\\/gs;
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r" };

/** Returns the fields, or what is wrong with the format. */
export function parseErrorFormat(format: string): ErrorField[] | string {
  const fields: (string | ErrorItem)[][] = [[]];
  for (const { 0: text, groups } of format.matchAll(TOKEN)) {
    const { modifiers = "", argument = "", letter, escaped, spaces } = groups ?? {};
    if (spaces || letter === " ") fields.push([]);
    const field = fields.at(-1) ?? [];
    if (letter === undefined) field.push(escaped === undefined ? text : (ESCAPES[escaped] ?? escaped));
    else if (letter === "%") field.push("%");
    else if (letter !== "" && LETTERS.includes(letter)) {
      const whenMissing = (/[-+]/.exec(modifiers)?.[0] ?? "") as ErrorItem["whenMissing"];
      field.push({ letter, argument, whenMissing, minLevel: Number(/\d+/.exec(modifiers)?.[0] ?? 0) });
    } else if (letter !== " ") return `"${text}" is not an error log format item`;
  }
  return fields;
}

const UNDATED = "[%-m:%l] [pid %P:tid %T] [client\\ %a] %M% ,\\ referer:\\ %{Referer}i";

const formatsOf = (format: string): ErrorFormats => ({
  message: parseErrorFormat(format) as ErrorField[],
  connection: [],
  request: [],
});

export const DEFAULT_ERROR_FORMATS = formatsOf(`[%{u}t] ${UNDATED}`);
/** syslog has the time in its header. */
export const DEFAULT_SYSLOG_FORMATS = formatsOf(UNDATED);

export const itemsOf = ({ message, connection, request }: ErrorFormats): ErrorItem[] =>
  [message, ...connection, ...request].flat(2).filter((part) => typeof part !== "string");

/** A line with its newline, or nothing if an item that it must have has no value. */
export function fillErrorFormat(
  fields: readonly ErrorField[],
  level: Level,
  valueFor: (item: ErrorItem) => string | undefined,
): string {
  let line = "";
  for (const field of fields) {
    let text = "";
    let isDropped = false;
    for (const part of field) {
      const item = typeof part === "string" ? undefined : part;
      // The message outlives an item before it that has no value.
      if (item?.letter === "M") text += valueFor(item);
      if (item?.letter === "M" || isDropped) continue;
      const isQuiet = item !== undefined && LEVELS.indexOf(level) < item.minLevel;
      const value = item ? !isQuiet && valueFor(item) : part;
      if (!value && item?.whenMissing === "+") return "";
      isDropped = isQuiet || (!value && item?.whenMissing === "");
      text = isDropped ? "" : text + (value || "-");
    }
    line += text;
  }
  return `${line}\n`;
}

export interface ErrorLogPolicy {
  /** Undefined for standard error. */
  readonly target: string | undefined;
  readonly serverName: string;
  readonly formats: ErrorFormats;
  /** The least severe level that is logged, by module; "" for all others. */
  readonly levels: ReadonlyMap<string, number>;
}
