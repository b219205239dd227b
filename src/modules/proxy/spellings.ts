/** A client can name one upstream in many ways. Rules are held against the plainest too, so that none gets round them. */
import { isIPv6, SocketAddress } from "node:net";
import { lowerCase } from "../../http/bytes.js";
import { unmapped } from "../../http/subnet.js";

/** inet_aton(3) takes 127.1, 0177.0.0.1 and 0x7f000001. */
const NUMERIC_HOST = /^(?:(?:0x[\da-f]+|\d+)(?:\.|$)){1,4}$/;

/** A connection to the unspecified address goes to this machine. */
const REACHED = new Map([
  ["0.0.0.0", "127.0.0.1"],
  ["::", "::1"],
]);

function plainAddress(host: string): string {
  if (isIPv6(host)) return unmapped(new SocketAddress({ address: host, family: "ipv6" }).address);
  return NUMERIC_HOST.test(host) && URL.canParse(`http://${host}`) ? new URL(`http://${host}`).hostname : host;
}

/** For an address, the one that a connection to it reaches, as a look-up would spell it. A name is left as it is. */
export function plainHost(host: string): string {
  const address = plainAddress(host);
  return REACHED.get(address) ?? address;
}

/** A section's URL or host:port as requests are spelled: the host in lower case, and without the usual port. */
export const plainPattern = (pattern: string): string =>
  pattern
    .replace(/^[a-z*]+:\/\/[^/]*|^[^/]*:(?:\d+|\*)$/i, lowerCase)
    // Straight after a wildcard, the port is all that keeps the others out.
    .replace(/^(?:(http:\/\/[^/]*\w):80|(https:\/\/[^/]*\w):443)(?=\/)/, "$1$2");
