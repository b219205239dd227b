/** Follows a list of forwarded addresses back for as long as each sender is trusted. */
import { isIP, SocketAddress } from "node:net";
import { trim } from "../../http/bytes.js";
import { type Subnet, unmapped } from "../../http/subnet.js";

export type Trust = "internal" | "trusted" | "none";

export interface TrustedProxy {
  readonly text: string;
  readonly holds: Subnet;
  readonly trust: Trust;
}

interface Chain {
  readonly client: string | undefined;
  /** The part of the list that was not believed. */
  readonly rest: readonly string[];
  /** The proxies outside the internal network that the request came through, nearest first. */
  readonly proxies: readonly string[];
}

/** RFC 1918, 3927 and 1122 for IPv4; for IPv6, all outside 2000::/3 (RFC 4291). */
const isPublic = (address: string): boolean =>
  address.includes(":")
    ? /^[23][0-9a-f]{3}:/.test(address)
    : !/^(10|127|169\.254|192\.168|172\.(1[6-9]|2\d|3[01]))\./.test(address);

/** A name is never looked up: it is a client's text. */
function canonical(text: string): string | undefined {
  const family = isIP(text);
  if (family === 0 || text.includes("%")) return undefined;
  return family === 4 ? text : unmapped(new SocketAddress({ address: text, family: "ipv6" }).address);
}

/** With no proxy named, httpd believes every peer. */
export function trustIn(proxies: readonly TrustedProxy[], address: string): Trust {
  return proxies.length === 0 ? "trusted" : (proxies.find(({ holds }) => holds(address))?.trust ?? "none");
}

export function followChain(
  list: string,
  peerTrust: string,
  known: readonly TrustedProxy[],
  peer: () => string,
): Chain {
  const rest = list.split(",");
  const proxies: string[] = [];
  let client: string | undefined;
  let isInternal = true;
  for (let trust = peerTrust; trust !== "none"; ) {
    // What an outside proxy reports is outside, whichever network it claims.
    isInternal &&= trust === "internal";
    const address = canonical(trim(rest.at(-1) ?? ""));
    if (address === undefined || !(isInternal || isPublic(address))) break;
    if (!isInternal) proxies.push(client ?? peer());
    rest.pop();
    client = address;
    trust = trustIn(known, address);
  }
  return { client, rest, proxies };
}
