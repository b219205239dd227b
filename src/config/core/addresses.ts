import { isIPv6, SocketAddress } from "node:net";
import type { HostAddress } from "../policy.js";
import type { Words } from "../words.js";

/** Reads "host", "host:port", "[v6]:port" or "*:port". A host name is resolved later. */
export function readHostAddress(args: Words, text: string): HostAddress {
  const [, literal, name, digits] =
    /^(?:\[(.+)\]|([^:[\]]+))(?::(\d+|\*))?$/.exec(text) ??
    args.fail(`"${text}" is not an address${isIPv6(text) ? " (an IPv6 address goes in square brackets)" : ""}`);
  if (literal !== undefined && !isIPv6(literal)) args.fail(`"${literal}" is not an IPv6 address`);
  const port = digits === undefined || digits === "*" ? undefined : Number(digits);
  if ((port ?? 0) > 65535) args.fail(`${digits} is not a port`);
  if (literal !== undefined) return { host: new SocketAddress({ address: literal, family: "ipv6" }).address, port };
  return { host: name === "*" || name?.toLowerCase() === "_default_" ? undefined : name, port };
}
