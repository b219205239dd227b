/** What the listener can find out about the last name in a plain path, so that the files of a directory share a plan. */
import { cachedFiles } from "../system/file-calls.js";

/** The last is what the name stands for in that directory on disk: "file" or "nothing". */
export type NameInput = "name.directory" | "name.extensions" | `name.in ${string}`;

/** A longer name is an error rather than missing. */
const MAX_NAME_BYTES = 255;

/** What a family's plan says of its members' own files. */
export interface NameRecording {
  /** Present if the response is the file, whose ETag has these parts. */
  readonly etagParts?: number | undefined;
  /** Present if the plan is for names that stand for nothing. */
  readonly isMissing?: boolean | undefined;
  /** The directory's names, as `NameFilter` takes them. */
  readonly listing?: string | undefined;
}

export const isNameInput = (input: string): input is NameInput => input.startsWith("name.");

/** A loop, since `lastIndexOf` calls into V8's runtime. */
export function nameOffset(path: string): number {
  let at = path.length;
  while (at > 0 && path.charCodeAt(at - 1) !== 0x2f) at--;
  return at;
}

/** From the first dot on. Leading dots belong to the base name: ".png" is a hidden file, not a picture. */
export function extensionsOf(path: string): string {
  let at = nameOffset(path);
  while (path.charCodeAt(at) === 0x2e) at++;
  const dot = path.indexOf(".", at);
  return dot < 0 ? "" : path.slice(dot);
}

/** A name that the kernel knows nothing of passes for missing, which the caller must confirm by a listing. */
export function lookUpName(directory: string, path: string): string | undefined {
  const name = path.slice(nameOffset(path));
  if (name === "" || name.length > MAX_NAME_BYTES) return undefined;
  const finding = cachedFiles?.read(directory + name) ?? "other";
  if (finding === "other") return undefined;
  return finding === "file" ? finding : "nothing";
}

export function compileNameInput(input: NameInput): (request: { readonly path: string }) => string | undefined {
  if (input === "name.directory") return ({ path }) => path.slice(0, nameOffset(path));
  if (input === "name.extensions") return ({ path }) => extensionsOf(path);
  const directory = input.slice("name.in ".length);
  return ({ path }) => lookUpName(directory, path);
}
