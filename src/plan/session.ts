/** stickysession: finds the route in a request's URL or cookie. */

import { trim } from "../http/bytes.js";
import type { BalancerState } from "./balancer.js";
import { type Filler, fill, type SessionSources } from "./errand.js";
import type { Input } from "./inputs.js";
import type { Member } from "./member.js";

export interface Session {
  /** The parameter or cookie that held it. */
  readonly name: string;
  readonly route: string;
}

function urlParameter(url: string, name: string, endsAtSemicolon: boolean): string | undefined {
  const values = url.split(`${name}=`).slice(1);
  return values.map((value) => value.split(endsAtSemicolon ? /[;?&]/ : /[?&]/)[0]).find(Boolean);
}

function cookie(header: string, name: string): string | undefined {
  for (const pair of header.split(/[;,]/)) {
    const at = pair.indexOf("=");
    if (at > 0 && at < pair.length - 1 && trim(pair.slice(0, at)) === name) return pair.slice(at + 1);
  }
  return undefined;
}

export function sessionOf(
  { settings: { stickysession }, rules: { routeSeparator, scolonpathdelim } }: BalancerState,
  sources: SessionSources,
  read: (input: Input) => string | undefined,
): Session | undefined {
  if (stickysession === "") return undefined;
  const [cookieName = "", urlName = cookieName] = stickysession.split("|");
  const readGap = (gap: Filler): string | undefined => (gap === "uniqueId" ? undefined : read(gap));
  const inUrl = urlParameter(fill(sources.target, readGap), urlName, scolonpathdelim);
  const id = inUrl ?? cookie(fill(sources.cookie, readGap), cookieName) ?? "";
  const route = routeSeparator === "" ? id : id.split(routeSeparator).slice(1).join(routeSeparator);
  return route === "" ? undefined : { name: inUrl === undefined ? cookieName : urlName, route };
}

export const hasRouteChanged = (balancer: BalancerState, session: Session | undefined, member: Member): boolean =>
  balancer.settings.stickysession !== "" && session?.route !== member.settings.route;
