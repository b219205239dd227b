/** stickysession: finds the route in a request's URL or cookie. */

import type { Request } from "../../api/index.js";
import { lowerCase, trim } from "../../http/bytes.js";
import { withQuery } from "../../http/uri.js";
import type { Balancer } from "../proxy/api.js";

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

export function sessionOf(request: Request, path: string, { options }: Balancer): Session | undefined {
  const { stickysession, stickysessionsep = ".", scolonpathdelim = false } = options;
  if (!stickysession) return undefined;
  const [cookieName = "", urlName = cookieName] = stickysession.split("|");
  const inUrl = urlParameter(withQuery(path, request.query), urlName, scolonpathdelim);
  const id = inUrl ?? cookie(request.headersIn.get("Cookie") ?? "", cookieName) ?? "";
  const route = lowerCase(stickysessionsep) === "off" ? id : id.split(stickysessionsep).slice(1).join(stickysessionsep);
  return route === "" ? undefined : { name: inUrl === undefined ? cookieName : urlName, route };
}
