/** ProxyBlock, ProxyRemote and NoProxy: whether an upstream may be reached, and by way of whom. */
import { isIP } from "node:net";
import { addressesOf, lookUpAddresses } from "../../api/auth/client.js";
import type { PathText, Request } from "../../api/index.js";
import type { Subnet } from "../../http/subnet.js";
import type { Address } from "./address.js";
import type { ProxySettings } from "./settings.js";
import { plainHost } from "./spellings.js";

/** Another proxy. */
export interface Remote {
  readonly host: string;
  readonly port: number;
  /** The value of Proxy-Authorization. */
  readonly credentials: string | undefined;
  serves(scheme: string, url: PathText): boolean;
}

export interface NextHop {
  readonly remote?: Remote;
  /** Those that ProxyBlock has let pass. The name is not looked up again, as it might then lead elsewhere. */
  readonly addresses?: readonly string[];
}

const configured = new Map<string, Promise<readonly string[]>>();

/** As in httpd, a word of the configuration is looked up once, and need not be a host's name. */
function addressesOfWord(word: string): Promise<readonly string[]> {
  const known = configured.get(word) ?? (isIP(word) ? Promise.resolve([word]) : lookUpAddresses(word).catch(() => []));
  configured.set(word, known);
  return known;
}

const addressesOfHost = async (request: Request, host: string): Promise<readonly string[]> =>
  isIP(host) ? [plainHost(host)] : addressesOf(request, host);

const isNamedBy = (host: string, word: string): boolean => (word.startsWith(".") ? host.endsWith(word) : host === word);

async function isExempt(request: Request, host: string, exemptions: readonly (string | Subnet)[]): Promise<boolean> {
  if (exemptions.length === 0) return false;
  const words = exemptions.filter((item) => typeof item === "string");
  // For a reverse proxy, httpd looks at the name that the client asked for.
  const asked = request.authority?.name ?? host;
  if (words.some((word) => isNamedBy(host, word) || isNamedBy(asked, word))) return true;
  // A word that is no host's name may stand anywhere in one.
  for (const word of words)
    if (!word.startsWith(".") && host.includes(word) && (await addressesOfWord(word)).length === 0) return true;
  const subnets = exemptions.filter((item) => typeof item !== "string");
  const addresses = subnets.length > 0 ? await addressesOfHost(request, host) : [];
  return addresses.some((address) => subnets.some((holds) => holds(address)));
}

function refuse(request: Request, host: string, cause: string): number {
  request.log("warn", "proxy", `AH00916: connect to remote machine ${host} blocked: ${cause} matched ProxyBlock`);
  return 403;
}

async function checkAddresses(request: Request, host: string, blocked: readonly string[]): Promise<NextHop | number> {
  const addresses = await addressesOfHost(request, host);
  if (addresses.length === 0) {
    request.log("error", "proxy", `AH00898: DNS lookup failure for: ${host}`);
    return 503;
  }
  const forbidden = (await Promise.all(blocked.map(addressesOfWord))).flat().map(plainHost);
  const match = addresses.find((address) => forbidden.includes(plainHost(address)));
  return match === undefined ? { addresses } : refuse(request, host, `IP ${match}`);
}

/** `url` is the upstream's, if it is one that another proxy can be asked for. A number is a refusal. */
export async function nextHopTo(
  request: Request,
  { scheme, host }: Address,
  url: PathText | undefined,
  { blocked, remotes, exemptions }: ProxySettings,
): Promise<NextHop | number> {
  const names = [host, plainHost(host)];
  const word = blocked.find((part) => part.startsWith("*") || names.some((name) => name.includes(part)));
  if (word !== undefined) return refuse(request, host, `name ${word}`);
  const remote = url && remotes.find((candidate) => candidate.serves(scheme, url));
  if (remote && !(await isExempt(request, host, exemptions))) return { remote };
  return blocked.length > 0 ? checkAddresses(request, host, blocked) : {};
}
