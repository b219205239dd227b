import { readSlice } from "../../request/body.js";
import type { OpenFile } from "../../request/files.js";

/** The file is not what it should be. The message follows its name. */
export class DbmFault extends Error {}

export function damaged(): never {
  throw new DbmFault("is damaged or cut short");
}

/** Shorter than `length` at the file's end. */
export function readBytes(file: OpenFile, start: number, length: number): Buffer {
  const end = Math.min(start + length, file.info.size);
  return Buffer.concat(start < end ? [...readSlice({ file, start, end })] : []);
}
