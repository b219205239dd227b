import { lowerCase, trim } from "./bytes.js";
import { memoized } from "./memo.js";

/** A name in lower case. Hashing a new string costs more than finding the last one. */
export const keyOf = memoized(lowerCase);

export const isToken = (text: string): boolean => /^[!#$%&'*+\-.^_`|~0-9A-Za-z]+$/.test(text);

/** RFC 9110 §5.5. */
export const isFieldValue = (text: string): boolean => !/[\x00-\x08\x0a-\x1f\x7f]/.test(text);

/** The members of a comma-separated field. A comma inside quotes does not separate. */
export const splitList = (value: string): string[] =>
  (value.match(/(?:"[^"]*"?|[^,"])+/g) ?? []).map(trim).filter((member) => member !== "");

/** `token` is given in lower case. */
export const listHas = (value: string | undefined, token: string): boolean =>
  value !== undefined && splitList(lowerCase(value)).includes(token);

/** A Content-Type without its parameters, in lower case. */
export const mediaTypeOf = memoized((contentType) => lowerCase(trim(contentType.split(";", 1)[0] ?? "")));

export function cookieValue(header: string | undefined, name: string): string | undefined {
  for (const pair of header?.split(";") ?? []) {
    const mark = pair.indexOf("=");
    if (mark > 0 && lowerCase(trim(pair.slice(0, mark))) === lowerCase(name)) return trim(pair.slice(mark + 1));
  }
  return undefined;
}
