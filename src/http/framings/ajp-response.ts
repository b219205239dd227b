/** The Send Headers packet of AJP 1.3. */
import { lowerCase, trim } from "../bytes.js";
import { isFieldValue, isToken } from "../fields.js";
import type { ResponseHead } from "../response-head.js";
import { CODED_HEADER } from "./ajp-request.js";

/** In the order of their codes, which start at 1. */
const HEADERS = `Content-Type Content-Language Content-Length Date Last-Modified Location Set-Cookie Set-Cookie2
  Servlet-Engine Status WWW-Authenticate`.split(/\s+/);
const NO_STRING = 0xffff;

/** `payload` starts with the packet's type. Undefined if it is malformed. */
export function parseAjpHead(payload: Buffer): ResponseHead | undefined {
  let at = 1;
  const integer = (): number => {
    at += 2;
    return at <= payload.length ? payload.readUInt16BE(at - 2) : 0;
  };
  const string = (length = integer()): string => {
    if (length === NO_STRING) return "";
    at += length + 1;
    return payload.toString("latin1", at - length - 1, at - 1);
  };
  const status = integer();
  const message = string();
  const names: string[] = [];
  const values: string[] = [];
  let size: number | undefined;
  for (let count = integer(); count > 0; count--) {
    const code = integer();
    const name = code >= CODED_HEADER ? (HEADERS[code - CODED_HEADER - 1] ?? "") : string(code);
    const value = trim(string());
    if (!isToken(name) || !isFieldValue(value)) return undefined;
    if (lowerCase(name) === "content-length") {
      if (!/^\d{1,15}$/.test(value) || Number(value) !== (size ?? Number(value))) return undefined;
      size = Number(value);
    }
    names.push(name);
    values.push(value);
  }
  if (at > payload.length || status < 200 || status > 999) return undefined;
  // Tomcat has no reason phrases, and repeats the code in their place.
  const reason = message === String(status) ? "" : message;
  return { status, reason, names, values, size, isChunked: false, keepsAlive: true };
}
