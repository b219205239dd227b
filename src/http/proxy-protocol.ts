/** HAProxy's PROXY protocol, versions 1 and 2: a load balancer's word on who the client is. */
import { isIP, SocketAddress } from "node:net";
import { unmapped } from "./subnet.js";

export interface ProxyHeader {
  readonly length: number;
  /** Absent if the balancer speaks for itself, as in a health check. */
  readonly client?: { readonly address: string; readonly port: number };
}

const V1_START = Buffer.from("PROXY ");
const V1_MAX_BYTES = 107;
const V1_LINE = /^PROXY (?:UNKNOWN(?: .*)?|TCP([46]) ([^ ]+) ([^ ]+) (\d{1,5}) (\d{1,5}))$/;
const V2_START = Buffer.from("\r\n\r\n\0\r\nQUIT\n");
const V2_FIXED_BYTES = 16;
const V2_LOCAL = 0x20;
const V2_PROXY = 0x21;
/** The size of an address, by family and transport. */
const V2_ADDRESS_BYTES: Record<number, number> = { 17: 4, 33: 16 };

/** Whether the bytes start with `prefix`, as far as they go. */
export const mayStartWith = (bytes: Buffer, prefix: Buffer): boolean =>
  bytes.subarray(0, prefix.length).equals(prefix.subarray(0, bytes.length));

const canonical = (address: string): string =>
  isIP(address) === 6 ? unmapped(new SocketAddress({ address, family: "ipv6" }).address) : address;

function parseText(bytes: Buffer): ProxyHeader | "incomplete" | "malformed" {
  const end = bytes.subarray(0, V1_MAX_BYTES).indexOf("\r\n");
  if (end < 0) return bytes.length < V1_MAX_BYTES ? "incomplete" : "malformed";
  const [line, family, address = "", destination = "", ...ports] = V1_LINE.exec(bytes.toString("latin1", 0, end)) ?? [];
  if (line === undefined) return "malformed";
  if (family === undefined) return { length: end + 2 };
  const isValid = [address, destination].every((text) => isIP(text) === Number(family) && !text.includes("%"));
  if (!isValid || ports.some((port) => Number(port) > 65535)) return "malformed";
  return { length: end + 2, client: { address: canonical(address), port: Number(ports[0]) } };
}

function parseBinary(bytes: Buffer): ProxyHeader | "incomplete" | "malformed" {
  if (bytes.length < V2_FIXED_BYTES) return "incomplete";
  const length = V2_FIXED_BYTES + bytes.readUInt16BE(14);
  if (bytes[12] !== V2_LOCAL && bytes[12] !== V2_PROXY) return "malformed";
  if (bytes.length < length) return "incomplete";
  const size = V2_ADDRESS_BYTES[bytes.readUInt8(13)];
  if (bytes[12] === V2_LOCAL) return { length };
  // A client that is not on TCP must not pass for the balancer itself.
  if (size === undefined || length < V2_FIXED_BYTES + 2 * size + 4) return "malformed";
  const source = bytes.subarray(V2_FIXED_BYTES, V2_FIXED_BYTES + size);
  const address = size === 4 ? source.join(".") : source.toString("hex").replace(/.{4}(?!$)/g, "$&:");
  return { length, client: { address: canonical(address), port: bytes.readUInt16BE(V2_FIXED_BYTES + 2 * size) } };
}

export function parseProxyHeader(bytes: Buffer): ProxyHeader | "incomplete" | "malformed" {
  if (mayStartWith(bytes, V1_START)) return parseText(bytes);
  return mayStartWith(bytes, V2_START) ? parseBinary(bytes) : "malformed";
}
