/** Questions about a request's path that the listener can answer itself. Paths with the same answers are a family. */
import { memoized } from "../http/memo.js";

/** A test's name says all that it does, so it is the same in every thread. */
export type PathTest = `path ${"starts with" | "is" | "matches"} ${string}`;

/** The path from an offset on. */
export type PathRest = `path from ${number}`;

export const MAX_PLAIN_PATH_BYTES = 1024;

/** A byte that `escapePath` would change, a doubled slash, or a dot segment. */
const NOT_PLAIN = /[^A-Za-z0-9$\-_.+!*'(),:;@&=/~]|\/(?:\/|\.\.?(?:\/|$))/;

/** Whether decoding, normalising and escaping all leave the path as it is. Only such a path is in a family. */
export const isPlainPath = (path: string): boolean =>
  path.charCodeAt(0) === 0x2f && path.length <= MAX_PLAIN_PATH_BYTES && !NOT_PLAIN.test(path);

/** Whether a RegExp, which must take linear time, matches `start` followed by the path from an offset on. */
export const patternTest = (source: string, start: string, from: number): PathTest =>
  `path matches ${JSON.stringify([source, start, from])}`;

export const isPathTest = (input: string): input is PathTest =>
  input.startsWith("path ") && !input.startsWith("path from ");

export const compilePathTest = memoized((test): ((path: string) => boolean) => {
  const [, kind, operand = ""] = /^path (starts with|is|matches) (.*)$/s.exec(test) ?? [];
  if (kind === "starts with") return (path) => path.startsWith(operand);
  if (kind === "is") return (path) => path === operand;
  const [source, start, from]: [string, string, number] = JSON.parse(operand);
  const regExp = new RegExp(source);
  return (path) => regExp.test(start + path.slice(from));
});

export const answerOf = (holds: boolean): string => (holds ? "yes" : "no");

export function pathReader(input: string): (request: { readonly path: string }) => string {
  if (isPathTest(input)) {
    const test = compilePathTest(input);
    return ({ path }) => answerOf(test(path));
  }
  const offset = Number(input.slice("path from ".length));
  return ({ path }) => path.slice(offset);
}
