/** The requests that --urls lists. */
import { type Arrival, arrivalOf, parseUrl, type Url } from "../../src/cli/dry-run.js";
import { UsageError } from "../../src/cli/output.js";
import { readFile } from "../../src/config/disk.js";
import type { Policy } from "../../src/config/policy.js";
import { decodeText, splitLines } from "../../src/config/text.js";
import { trim } from "../../src/http/bytes.js";
import { parseAuthority } from "../../src/http/host.js";
import { parsePaths } from "../tune/requests.js";

export interface Visit {
  readonly host: string;
  readonly target: string;
  readonly arrival: Arrival;
}

/** The start of a line in Debian's vhost_combined format. */
const LOGGED_HOST = /^([\w.-]+:\d+) \S+ \S+ \S+ \[/;

/** A browser's, so that compression and negotiation take part. */
export const headersOf = ({ host }: Visit): Record<string, string> => ({
  Host: host,
  "User-Agent": "Mozilla/5.0 (compatible; pinion migrate)",
  Accept: "*/*",
  "Accept-Encoding": "gzip, br",
});

export const urlOf = ({ host, target, arrival }: Visit): string =>
  `${arrival.tls?.state === "on" ? "https" : "http"}://${host}${target}`;

function urlIn(line: string): Url | undefined {
  if (/^https?:/i.test(line)) return parseUrl(line);
  const [target] = parsePaths(line);
  return target === undefined ? undefined : { scheme: undefined, authority: LOGGED_HOST.exec(line)?.[1], target };
}

function visitOf({ scheme, target }: Url, authority: string, policy: Policy, arrivals: Map<string, Arrival>): Visit {
  if (!parseAuthority(authority)) throw new UsageError(`"${authority}" is not a host`);
  const origin = `${scheme} ${authority}`;
  const arrival = arrivals.get(origin) ?? arrivalOf(policy, { scheme, authority });
  arrivals.set(origin, arrival);
  return { host: authority.replace(arrival.tls ? /:443$/ : /:80$/, ""), target, arrival };
}

/** Each request once. `host` is for the lines that name none. */
export function readVisits(file: string, policy: Policy, host: string): Visit[] {
  const arrivals = new Map<string, Arrival>();
  const visits = new Map<string, Visit>();
  for (const [index, line] of splitLines(decodeText(readFile(file, { mayBePipe: true }))).entries()) {
    const url = urlIn(trim(line));
    try {
      const visit = url && visitOf(url, url.authority ?? host, policy, arrivals);
      if (visit) visits.set(urlOf(visit), visit);
    } catch (error) {
      throw error instanceof UsageError ? new UsageError(`${file}:${index + 1}: ${error.message}`) : error;
    }
  }
  if (visits.size === 0) throw new UsageError(`--urls: ${file} has no path that starts with "/", URL or logged GET`);
  return [...visits.values()];
}
