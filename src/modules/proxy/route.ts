import type { PathText } from "../../api/index.js";
import type { NextHop } from "./next-hop.js";
import type { Backend, ProxySettings } from "./settings.js";

/** One request's way to one upstream. */
export class Route {
  constructor(
    readonly backend: Backend,
    /** Encoded, without the query, which is the request's. */
    readonly pathText: PathText,
    /** Set by `SetHandler proxy:…`: the path is then the request's file. */
    readonly isFile: boolean,
    readonly settings: ProxySettings,
    readonly hop: NextHop = {},
  ) {}

  /** Reading it makes the plan depend on the exact path, which `pathText.stencil` does not. */
  get path(): string {
    return this.pathText.toString();
  }

  /** The same route through a balancer's member, whose own path comes first. */
  via(member: Backend): Route {
    // As in httpd, a member's final slash is not merged with the first of a URL's path.
    const prefix = this.isFile ? member.address.path.replace(/\/$/, "") : member.address.path;
    return new Route(member, this.pathText.prefixed(prefix), this.isFile, this.settings);
  }
}
