import fs from "node:fs";
import { toBuffer } from "../http/bytes.js";

/** A fault in the command line. */
export class UsageError extends Error {}

function write(fd: number, text: string): void {
  let bytes = toBuffer(`${text}\n`);
  while (bytes.length > 0) {
    try {
      bytes = bytes.subarray(fs.writeSync(fd, bytes));
    } catch (error) {
      // A reader that has left, such as `head`, is no fault.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return;
    }
  }
}

/** Both take byte strings. */
export const print = (text: string): void => write(1, text);

export const printError = (text: string): void => write(2, text);
