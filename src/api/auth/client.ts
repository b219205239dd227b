/** Who the client is, by address and by name. */

import dns from "node:dns/promises";
import { lowerCase } from "../../http/bytes.js";
import { parseSubnet, unmapped } from "../../http/subnet.js";
import { nameOfAddress, resolve } from "../../request/dns.js";
import type { Classifier } from "../../request/recorder.js";
import type { Request } from "../../request/request.js";

/** A yes-or-no question about the address, so that all clients with the same answer share a plan. */
export function addressTest(id: string, holds: (address: string) => boolean): (request: Request) => boolean {
  const classifier: Classifier = { id, apply: (address = "") => (holds(address) ? "yes" : "no") };
  return (request) => request.classifyClient(classifier) === "yes";
}

export const lookUpAddresses = async (name: string): Promise<string[]> =>
  (await dns.lookup(name, { all: true })).map(({ address }) => unmapped(address));

export const addressesOf = (request: Request, name: string): Promise<readonly string[]> =>
  resolve(request, `forward ${name}`, () => lookUpAddresses(name));

/** Whether the client's address is one of a name's. */
export async function clientHasName(request: Request, name: string): Promise<boolean> {
  const addresses = await addressesOf(request, name);
  return addressTest(`among ${addresses.join(" ")}`, (client) =>
    addresses.some((address) => parseSubnet(address)?.(client)),
  )(request);
}

/** Finds the client's name, for logs and REMOTE_HOST too. With `isDouble` the name must lead back to the address. */
export async function lookUpClient(request: Request, isDouble: boolean): Promise<string | undefined> {
  const name = await nameOfAddress(request, unmapped(request.clientAddress));
  const found = name !== undefined && (!isDouble || (await clientHasName(request, name))) ? name : undefined;
  request.exchange.clientName = found;
  return found;
}

/** Only whole labels match: "example.org" holds "www.example.org", and not "badexample.org". */
function isInDomain(name: string, domain: string): boolean {
  return name === domain || name.endsWith(domain.startsWith(".") ? domain : `.${domain}`);
}

export async function clientIsInDomain(request: Request, domains: readonly string[]): Promise<boolean> {
  const name = await lookUpClient(request, true);
  return name !== undefined && domains.some((domain) => isInDomain(name, lowerCase(domain)));
}
