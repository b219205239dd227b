import { STATUS_CODES } from "./status-codes.js";

/** Where httpd's reason phrases differ from Node's. */
const REASONS: Record<number, string> = {
  413: "Request Entity Too Large",
  414: "Request-URI Too Long",
  416: "Requested Range Not Satisfiable",
};

export const reasonPhrase = (status: number): string => REASONS[status] ?? STATUS_CODES[status] ?? `Status ${status}`;

export const isKnownStatus = (status: number): boolean => status in STATUS_CODES;

export const isRedirect = (status: number): boolean => status >= 300 && status < 400;

/** RFC 9110 §6.4.1. */
export const forbidsContent = (status: number): boolean => status < 200 || status === 204 || status === 304;

const CLOSING = new Set([400, 408, 411, 413, 414, 417, 500, 501, 503]);

/** After these errors nothing more that the client sent is trusted to be a request. */
export const closesConnection = (status: number): boolean => CLOSING.has(status);
