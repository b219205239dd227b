import { isIPv6 } from "node:net";

export interface Authority {
  /** In lower case, without brackets or a final dot. */
  readonly name: string;
  readonly port: number | undefined;
}

const AUTHORITY = /^(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::(\d{1,5}))?$/i;
const DOTTED_QUAD = /^(?:(?:0|[1-9]\d*)\.){3}(?:0|[1-9]\d*)$/;

/** RFC 3986 §7.4: a name that some resolver might take for an address must be a plain dotted quad. */
function isHostName(name: string): boolean {
  if (name === "" || name.includes("..")) return false;
  return /^[\d.]+$/.test(name) ? DOTTED_QUAD.test(name) : !/\.[^a-z.][^.]*$/.test(name);
}

/** Reads a Host header as strictly as httpd. Undefined if it is malformed. */
export function parseAuthority(text: string): Authority | undefined {
  const [, literal, written, digits] = AUTHORITY.exec(text) ?? [];
  const port = digits === undefined ? undefined : Number(digits);
  if (port === 0 || (port ?? 0) > 65535) return undefined;
  if (literal !== undefined) return isIPv6(literal) ? { name: literal.toLowerCase(), port } : undefined;
  const name = written?.toLowerCase().replace(/(?<!\.)\.$/, "");
  return name !== undefined && isHostName(name) ? { name, port } : undefined;
}

export const bracketed = (host: string): string => (host.includes(":") ? `[${host}]` : host);
