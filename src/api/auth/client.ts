/** Who the client is, by address and by name. */
import dns from "node:dns/promises";
import { lowerCase } from "../../http/bytes.js";
import { parseSubnet, unmapped } from "../../http/subnet.js";
import type { Classifier } from "../../request/recorder.js";
import type { Request } from "../../request/request.js";

/** How long an answer from DNS, and a plan that rests on it, is kept at most. */
const ANSWER_LIFETIME_MS = 5000;
const MAX_ANSWERS = 4096;

const answers = new Map<string, Promise<readonly string[]>>();

/** A yes-or-no question about the address, so that all clients with the same answer share a plan. */
export function addressTest(id: string, holds: (address: string) => boolean): (request: Request) => boolean {
  const classifier: Classifier = { id, apply: (address = "") => (holds(address) ? "yes" : "no") };
  return (request) => request.classifyClient(classifier) === "yes";
}

export const lookUpAddresses = async (name: string): Promise<string[]> =>
  (await dns.lookup(name, { all: true })).map(({ address }) => unmapped(address));

/** A lookup that fails has no results, as in httpd. */
function resolve(request: Request, question: string, ask: () => Promise<string[]>): Promise<readonly string[]> {
  const key = `${request.inputs.nowRounded(ANSWER_LIFETIME_MS)} ${question}`;
  let answer = answers.get(key);
  if (!answer) {
    if (answers.size >= MAX_ANSWERS) answers.clear();
    answer = ask().catch(() => []);
    answers.set(key, answer);
  }
  return answer;
}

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
  const address = unmapped(request.clientAddress);
  const [name] = await resolve(request, `reverse ${address}`, async () => [
    lowerCase((await dns.lookupService(address, 0)).hostname),
  ]);
  // The owner of an address chooses its name, and could choose one that reads as another address.
  const isName = name !== undefined && !/^[\d.]*$|:/.test(name);
  const found = isName && (!isDouble || (await clientHasName(request, name))) ? name : undefined;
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
