/** Hands a request to the module that speaks its upstream's protocol. */
import {
  type Answer,
  type BalancedErrand,
  type Choice,
  type Errand,
  ExtensionPoint,
  type Failure,
  type MaybePromise,
  PathText,
  type Request,
  runErrand,
  statusOf,
  type Upload,
  type Verdict,
} from "../../api/index.js";
import { CONNECT } from "./address.js";
import { nextHopTo } from "./next-hop.js";
import { Route } from "./route.js";
import type { Backend } from "./settings.js";
import { describeBackend } from "./upstream.js";

/** What a module for one protocol does before and after the listener's errand. Each may throw an UpstreamFailure. */
export interface Scheme {
  /** The errand, or the status that refuses the request. It changes nothing, as a balancer asks it for each member. */
  describe(request: Request, route: Route): MaybePromise<Errand | BalancedErrand | number>;
  /** The body, if the client's cannot go as it comes. */
  upload?(request: Request, route: Route): Promise<Upload | undefined>;
  /** For a balancer, before `accept` and also after a failure, which it must log. */
  noteChoice?(request: Request, route: Route, choice: Choice): void;
  accept(request: Request, route: Route, answer: Answer): Verdict | Promise<Verdict>;
}

export const PROXY_SCHEMES = new ExtensionPoint<Scheme>("proxy scheme");

export class UpstreamFailure extends Error {
  readonly kind: Failure["kind"];
  readonly status: number;

  constructor(failure: Failure) {
    super(failure.cause);
    this.kind = failure.kind;
    this.status = statusOf(failure);
  }
}

/** Logs it if no module serves the backend's scheme. */
export function schemeOf(request: Request, { address }: Backend): Scheme | undefined {
  const scheme = request.exchange.engine.configuration.catalog.extensions(PROXY_SCHEMES).get(address.scheme);
  if (!scheme)
    request.log(
      "warn",
      "proxy",
      `AH01144: no loaded module serves ${address.scheme === CONNECT ? "CONNECT" : `${address.scheme}://`}; see LoadModule`,
    );
  return scheme;
}

/** Another proxy can be asked only for HTTP, or for a tunnel. */
function urlForRemote({ backend: { address }, pathText }: Route): PathText | undefined {
  if (address.scheme === CONNECT) return new PathText(address.url);
  return /^(http|ws)s?$/.test(address.scheme)
    ? pathText.prefixed(`${address.scheme}://${address.authority}`)
    : undefined;
}

/** Has the scheme describe the errand, once the next hop is known. */
export async function describeErrand(
  request: Request,
  route: Route,
  scheme: Scheme,
): Promise<Errand | BalancedErrand | number> {
  const { backend, pathText, isFile, settings } = route;
  const { address } = backend;
  const isHost = address.scheme !== "balancer" && address.socketPath === undefined;
  if (!isHost || settings.remotes.length + settings.blocked.length === 0) return scheme.describe(request, route);
  const hop = await nextHopTo(request, address, urlForRemote(route), settings);
  return typeof hop === "number" ? hop : scheme.describe(request, new Route(backend, pathText, isFile, settings, hop));
}

async function exchange(request: Request, route: Route, scheme: Scheme): Promise<Verdict> {
  const errand = await describeErrand(request, route, scheme);
  if (typeof errand === "number") return errand;
  const answer = await runErrand(request, errand, await scheme.upload?.(request, route));
  if (answer.choice) scheme.noteChoice?.(request, route, answer.choice);
  if ("kind" in answer && answer.choice && answer.kind !== "client") return statusOf(answer);
  if ("kind" in answer) throw new UpstreamFailure(answer);
  return scheme.accept(request, route, answer);
}

export async function forward(request: Request, route: Route): Promise<Verdict> {
  const { backend } = route;
  const scheme = schemeOf(request, backend);
  if (!scheme) return 500;
  if (/[DSC]/.test(backend.options.status ?? "")) {
    request.log("error", "proxy", `AH00940: ${describeBackend(backend)} is out of use by its status= parameter`);
    return 503;
  }
  try {
    return await exchange(request, route, scheme);
  } catch (error) {
    if (!(error instanceof UpstreamFailure)) throw error;
    if (error.kind === "client") {
      request.log("info", "proxy", `${describeBackend(backend)} did not get to answer: ${error.message}`);
      return error.status;
    }
    request.log(
      "error",
      "proxy",
      `${error.kind === "down" ? "AH00940: " : ""}${describeBackend(backend)} failed for ${request.uri}: ${error.message}`,
    );
    return error.status;
  }
}
