import { hexByte } from "./bytes.js";

const ESCAPE = /%([0-9a-fA-F]{2})/g;
const BAD_ESCAPE = /%(?![0-9a-fA-F]{2})/;
const UNRESERVED = /[A-Za-z0-9._~-]/;

const byteOf = (hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));

export const hasBadEscape = (text: string): boolean => BAD_ESCAPE.test(text);

/** Decodes %XX, except the bytes listed in `keep`. A malformed escape stays as it is. */
export const percentDecode = (text: string, keep = ""): string =>
  text.replace(ESCAPE, (escaped, hex: string) => (keep.includes(byteOf(hex)) ? escaped : byteOf(hex)));

/** RFC 3986 §6.2.2.2, so that "%2e%2e" is recognised as "..". */
export const decodeUnreserved = (path: string): string =>
  path.replace(ESCAPE, (escaped, hex: string) => (UNRESERVED.test(byteOf(hex)) ? byteOf(hex) : escaped));

/** Resolves "." and ".." in an absolute path. Undefined if it climbs above the root. */
export function normalizePath(path: string, mergeSlashes = true): string | undefined {
  if (!path.includes("/.") && !(mergeSlashes && path.includes("//"))) return path;
  const kept: string[] = [];
  const segments = path.split("/").slice(1);
  for (const [index, segment] of segments.entries()) {
    const isLast = index === segments.length - 1;
    if (segment === ".." && kept.pop() === undefined) return undefined;
    if (segment !== "." && segment !== ".." && (segment !== "" || !mergeSlashes)) kept.push(segment);
    else if (isLast) kept.push("");
  }
  return `/${kept.join("/")}`;
}

/** Escapes what may not stand in a URL's path, with httpd's choice of bytes and its lower-case digits. */
export const escapePath = (path: string): string =>
  path.replace(/[^A-Za-z0-9$\-_.+!*'(),:;@&=/~]/g, (char) => `%${hexByte(char)}`);

/** Whether the text starts with a scheme. */
export const isUrl = (text: string): boolean => /^[A-Za-z0-9+.-]+:/.test(text);

export function splitQuery(target: string): [path: string, query: string | undefined] {
  const mark = target.indexOf("?");
  return mark < 0 ? [target, undefined] : [target.slice(0, mark), target.slice(mark + 1)];
}

export const withQuery = (path: string, query: string | undefined): string =>
  query === undefined ? path : `${path}?${query}`;

/** Everything up to and including the last slash. */
export const directoryOf = (path: string): string => path.slice(0, path.lastIndexOf("/") + 1);

export const lastSegment = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

/** What follows the prefix, if the path starts with its whole segments. */
export function afterPrefix(uri: string, prefix: string): string | undefined {
  const path = uri.replace(/\/\/+/g, "/");
  if (!path.startsWith(prefix)) return undefined;
  const rest = path.slice(prefix.length);
  return rest === "" || rest.startsWith("/") || prefix.endsWith("/") ? rest : undefined;
}
