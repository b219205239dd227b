/** `pinion serve --domain`: what a public site needs, from the options and from the user. */
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { createInterface } from "node:readline/promises";
import { domainToASCII } from "node:url";
import { canQuote, type PublicSite } from "../config/folder.js";
import { fromText, toPath } from "../http/bytes.js";
import { isRoot } from "../mpm/identity.js";
import { printError, UsageError } from "./output.js";

const NOBODY = 65534;
const LETS_ENCRYPT_TERMS = "https://letsencrypt.org/repository/";

export interface DomainOptions {
  readonly domain: readonly string[];
  readonly email?: string;
  readonly authority?: string;
  readonly "authority-ca"?: string;
  readonly store?: string;
  readonly "accept-terms"?: boolean;
}

function dnsName(written: string): string {
  const name = domainToASCII(written).replace(/\.$/, "");
  if (/^([a-z\d][a-z\d-]*\.)+[a-z][a-z\d-]*$/.test(name)) return name;
  throw new UsageError(`--domain takes a public name such as example.org, not "${fromText(written)}"`);
}

function storeFor(root: string, named: string | undefined): string {
  const state = isRoot() ? "/var/lib" : process.env.XDG_STATE_HOME || path.join(os.homedir(), ".local/state");
  const store = fromText(path.resolve(named ?? path.join(state, "pinion/md")));
  // A name that begins with a dot is never served, and ".." leads out of the folder.
  if (/(^|\/)\.(?!well-known)/.test(path.relative(root, store))) return store;
  throw new UsageError(`the keys in ${store} would lie in the folder that is served; choose another --store`);
}

async function hasAgreed(terms: string): Promise<boolean> {
  if (!process.stdin.isTTY) return false;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(`Do you agree to ${terms}? [y/N] `).catch(() => "");
  terminal.close();
  return /^y(es)?$/i.test(answer.trim());
}

const isOpenToAll = (folder: string): boolean =>
  (fs.statSync(toPath(folder)).mode & 0o001) !== 0 && (folder === "/" || isOpenToAll(path.dirname(folder)));

/** Root is only needed for the ports. The files are read with their owner's rights, or root's with nobody's. */
function ownerOf(root: string): PublicSite["owner"] {
  const { uid, gid } = fs.statSync(toPath(root));
  if (!isRoot()) return undefined;
  if (uid !== 0) return { uid, gid };
  if (isOpenToAll(root)) return { uid: NOBODY, gid: NOBODY };
  printError(`pinion: the server runs as root, since no other user can enter ${root}; move the folder, to /srv say`);
  return undefined;
}

export async function publicSite(root: string, httpPort: number, options: DomainOptions): Promise<PublicSite> {
  const { email, authority, "authority-ca": trusted } = options;
  const site = {
    names: options.domain.map(dnsName),
    httpPort,
    store: storeFor(root, options.store),
    email: email && fromText(email),
    authority: authority && fromText(authority),
    trustedFile: trusted && fromText(path.resolve(trusted)),
    owner: ownerOf(root),
  };
  if (![site.store, site.email, site.authority, site.trustedFile].every((text = "") => canQuote(text)))
    throw new UsageError('an option has a line break or "${" in it');
  const terms = authority
    ? `the terms of service of ${site.authority}`
    : `Let's Encrypt's terms (${LETS_ENCRYPT_TERMS})`;
  if (options["accept-terms"] || (await hasAgreed(terms))) return site;
  throw new UsageError(`--domain needs your agreement to ${terms}; give it with --accept-terms`);
}
