import dns from "node:dns/promises";
import { isIP } from "node:net";
import type { Endpoint } from "../../../plan/upstream.js";
import { clock } from "../../../system/clock.js";

/** A rewrite can name any number of hosts. */
const MAX_NAMES = 1024;

interface Found {
  readonly addresses: Promise<string[]>;
  readonly sinceMs: number;
}

/** As in httpd, a name's addresses are kept until none of them answers, or `addressttl` has passed. */
export class Addresses {
  private readonly found = new Map<string, Found>();

  of({
    host,
    addressTtlMs = Number.POSITIVE_INFINITY,
  }: Pick<Endpoint, "host" | "addressTtlMs">): string[] | Promise<string[]> {
    if (isIP(host)) return [host];
    const known = this.found.get(host);
    if (known && clock.steadyMs - known.sinceMs < addressTtlMs) return known.addresses;
    if (this.found.size >= MAX_NAMES) this.found.clear();
    const addresses = dns.lookup(host, { all: true }).then((all) => all.map(({ address }) => address));
    this.found.set(host, { addresses, sinceMs: clock.steadyMs });
    return addresses;
  }

  forget({ host, sourceHost = "" }: Endpoint): void {
    this.found.delete(host);
    this.found.delete(sourceHost);
  }
}
