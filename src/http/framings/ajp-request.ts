/** The Forward Request packet of AJP 1.3, as the manual of httpd's mod_proxy_ajp describes it. */
import { lowerCase } from "../bytes.js";
import { CHUNKED } from "../request-head.js";
import type { Pairs } from "./script.js";

/** `Text` is what a value is made of. */
export interface AjpRequest<Text = string> {
  readonly version: string;
  readonly path: Text;
  readonly clientAddress: Text;
  readonly clientName: string | undefined;
  readonly serverName: string;
  readonly serverPort: number;
  readonly isSecure: boolean;
  /** Without those about the body's framing. */
  readonly headers: readonly (readonly [name: string, value: Text])[];
  /** By their names in ATTRIBUTES. */
  readonly attributes: readonly (readonly [name: string, value: Text])[];
  /** Those that a servlet gets by name. */
  readonly requestAttributes: readonly (readonly [name: string, value: Text])[];
}

const FORWARD_REQUEST = "\x02";
const NO_STRING = "\xff\xff";
const OTHER_METHOD = 0xff;
const TERMINATOR = "\xff";

/** In the order of their codes, which start at 1. Later methods go by name. */
const METHODS = ["OPTIONS", "GET", "HEAD", "POST", "PUT", "DELETE", "TRACE"];
const HEADERS = `accept accept-charset accept-encoding accept-language authorization connection content-type
  content-length cookie cookie2 host pragma referer user-agent`.split(/\s+/);
const ATTRIBUTES = `context servlet_path remote_user auth_type query_string route ssl_cert ssl_cipher ssl_session
  req_attribute ssl_key_size secret stored_method`.split(/\s+/);

export const CODED_HEADER = 0xa000;

export const integer = (value: number): string => String.fromCharCode(value >> 8, value & 0xff);
const string = (text: string): string => `${integer(text.length)}${text}\0`;
const attributeCode = (name: string): string => String.fromCharCode(ATTRIBUTES.indexOf(name) + 1);

function headerOf([name, value]: Pairs[number]): string {
  const code = HEADERS.indexOf(lowerCase(name)) + 1;
  return (code ? integer(CODED_HEADER + code) : string(name)) + string(value);
}

/** The packet's payload. `bodyBytes` is a length or CHUNKED, and undefined for a request without a body. */
export function forwardRequest(method: string, request: AjpRequest, bodyBytes: number | undefined): string {
  const methodCode = METHODS.indexOf(method) + 1 || OTHER_METHOD;
  const headers = [...request.headers];
  if (bodyBytes === CHUNKED) headers.push(["Transfer-Encoding", "chunked"]);
  else if (bodyBytes !== undefined) headers.push(["Content-Length", String(bodyBytes)]);
  let text = FORWARD_REQUEST + String.fromCharCode(methodCode);
  text += string(request.version) + string(request.path) + string(request.clientAddress);
  text += request.clientName === undefined ? NO_STRING : string(request.clientName);
  text += string(request.serverName) + integer(request.serverPort) + String.fromCharCode(Number(request.isSecure));
  text += integer(headers.length) + headers.map(headerOf).join("");
  for (const [name, value] of request.attributes)
    text += attributeCode(name) + (name === "ssl_key_size" ? integer(Number(value)) : string(value));
  if (methodCode === OTHER_METHOD) text += attributeCode("stored_method") + string(method);
  for (const [name, value] of request.requestAttributes)
    text += attributeCode("req_attribute") + string(name) + string(value);
  return text + TERMINATOR;
}

/** A name this long would be read as the code of another. */
export const hasOverlongName = ({ headers }: AjpRequest): boolean =>
  headers.some(([name]) => name.length >= CODED_HEADER);
