import fs from "node:fs";
import { describeError } from "../config/disk.js";
import { ConfigError } from "../config/errors.js";
import { fromText, hexByte, toBuffer } from "../http/bytes.js";

/** A fault in the command line. */
export class UsageError extends Error {
  override readonly name = "UsageError";

  /** The commands outside the pack have a copy of this class. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === "UsageError";
  }
}

/** In UTF-8: the C1 controls, the line and paragraph separators, and the marks that reorder text. */
const WIDE_CONTROL = /\xc2[\x80-\x9f]|\xe2\x80[\xa8-\xae]|\xe2\x81[\xa6-\xa9]/;
/** RFC 3629 §4. A C1 byte within one of these is no control. */
const WIDE_CHARACTER =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xef][\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf4][\x80-\xbf])[\x80-\xbf])[\x80-\xbf]/;
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f]/;

const escaped = (bytes: string): string => [...bytes].map((byte) => `\\x${hexByte(byte)}`).join("");

/** A path, a log or a user's .htaccess file must not command the terminal of whoever reads about it. */
const withoutControls = (text: string): string =>
  text.replace(
    new RegExp(`${WIDE_CONTROL.source}|(${WIDE_CHARACTER.source})|${CONTROL.source}`, "g"),
    (match, character: string | undefined) => character ?? escaped(match),
  );

/** For text that must not pass for further lines of a report. */
export const oneLine = (text: string): string => text.replace(/\n/g, escaped);

function write(fd: number, text: string): void {
  // An error of Node's or a library's is text. Cut to its low byte, a character could become a control.
  let bytes = toBuffer(`${withoutControls(text.replace(/[^\0-\xff]+/g, fromText))}\n`);
  while (bytes.length > 0) {
    try {
      bytes = bytes.subarray(fs.writeSync(fd, bytes));
    } catch (error) {
      // A reader that has left, such as `head`, is no fault.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return;
    }
  }
}

let errorFd = 2;

export function sendErrorsTo(file: string): void {
  try {
    errorFd = fs.openSync(file, "a");
  } catch (error) {
    throw new ConfigError(`-E: cannot open ${fromText(file)}: ${describeError(error)}`);
  }
}

/** These take byte strings, and escape every control character but tab and line feed. */
export const print = (text: string): void => write(1, text);

export const printError = (text: string): void => write(errorFd, text);

export const printLines = (lines: readonly string[]): void => print(lines.map(oneLine).join("\n"));
