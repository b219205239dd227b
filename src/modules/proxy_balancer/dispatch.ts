/** One request's attempts on the members of a balancer. */
import { setTimeout as delay } from "node:timers/promises";
import { chunksOf, FLUSH, type Request, type Segment, sizeOf, type Verdict } from "../../api/index.js";
import { type Balancer, forward, LB_METHODS, type Member, type Route, setDown, UpstreamFailure } from "../proxy/api.js";
import { chargeTurn, elect, followRoute, membersOf } from "./election.js";
import { type Session, sessionOf } from "./session.js";

/** RFC 9110 §9.2.2 */
const IDEMPOTENT = ["GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE"];
const POLL_MS = 50;

const declaredBytes = (request: Request): number => Number(request.headersIn.get("Content-Length")) || 0;

function canTryAnother(request: Request, { kind }: UpstreamFailure): boolean {
  if (kind === "refused" || kind === "busy" || kind === "down") return true;
  const hasBody = declaredBytes(request) > 0 || request.inputs.read(":transfer-encoding") !== undefined;
  return kind === "garbled" && !hasBody && IDEMPOTENT.includes(request.method);
}

async function* counted(segments: ReturnType<typeof chunksOf>, member: Member): AsyncGenerator<Segment> {
  for await (const segment of segments) {
    if (segment !== FLUSH) member.addTraffic(segment.length);
    yield segment;
  }
}

function countTraffic(request: Request, member: Member): void {
  const size = sizeOf(request.body);
  member.addTraffic(declaredBytes(request) + (size ?? 0));
  if (size === undefined) request.body = { kind: "stream", segments: counted(chunksOf(request.body), member) };
}

export class Dispatch {
  private readonly members: readonly Member[];
  private readonly session: Session | undefined;
  private readonly tried = new Set<Member>();
  private readonly isAvailable = (member: Member): boolean => member.isUsable && !this.tried.has(member);

  constructor(
    private readonly request: Request,
    private readonly route: Route,
    private readonly balancer: Balancer,
  ) {
    this.members = membersOf(request.exchange.engine.cells, balancer);
    this.session = sessionOf(request, route.path, balancer);
  }

  async run(): Promise<Verdict> {
    const { request, balancer, members } = this;
    const { maxattempts = members.length - 1, forcerecovery = true } = balancer.options;
    request.env.set("BALANCER_NAME", balancer.name);
    let status = 503;
    for (let attempt = 0; attempt <= maxattempts; attempt++) {
      if (forcerecovery) this.forceRecovery();
      const member = this.choose() ?? (attempt === 0 ? await this.awaitMember() : undefined);
      if (!member) break;
      const result = await this.send(member);
      if (!(result instanceof UpstreamFailure)) return result;
      status = result.status;
      if (!canTryAnother(request, result)) return status;
    }
    request.log("error", "proxy_balancer", `AH01170: ${balancer.name} has no member left to try for ${request.uri}`);
    return status;
  }

  /** When every member is out, waiting for their retry= time would help nobody. */
  private forceRecovery(): void {
    if (this.members.some((member) => member.isUsable)) return;
    for (const member of this.members) if (!this.tried.has(member)) this.setDown(member, false);
  }

  private setDown({ backend }: Member, down: boolean): void {
    setDown(this.request.exchange.engine.cells, backend, down);
  }

  private choose(): Member | undefined {
    const { members, session, isAvailable } = this;
    const { nofailover, lbmethod = "byrequests" } = this.balancer.options;
    if (session) {
      const owner = followRoute(members, session.route, isAvailable);
      if (owner) chargeTurn(owner, members.filter(isAvailable));
      if (owner || (nofailover && members.some(({ backend }) => backend.options.route === session.route))) return owner;
    }
    const measure = this.request.exchange.engine.configuration.catalog.extensions(LB_METHODS).get(lbmethod);
    return elect(members, isAvailable, measure ?? (() => 0));
  }

  /** Polls, since it is another thread that may bring a member back. */
  private async awaitMember(): Promise<Member | undefined> {
    const { timeoutMs = 0 } = this.balancer.options;
    let hasLeft = false;
    if (timeoutMs > 0) this.request.beginWaiting(() => (hasLeft = true));
    for (let waitedMs = 0; waitedMs < timeoutMs; waitedMs += POLL_MS) {
      await delay(POLL_MS);
      const member = hasLeft ? undefined : this.choose();
      if (member || hasLeft) return member;
    }
    return undefined;
  }

  private setVariables({ backend: { address, options } }: Member): void {
    const { session, request } = this;
    request.env.set("BALANCER_WORKER_NAME", address.url);
    request.env.set("BALANCER_WORKER_ROUTE", options.route ?? "");
    if (this.balancer.options.stickysession && (!session || session.route !== options.route))
      request.env.set("BALANCER_ROUTE_CHANGED", "1");
    if (!session) return;
    request.env.set("BALANCER_SESSION_STICKY", session.name);
    request.env.set("BALANCER_SESSION_ROUTE", session.route);
  }

  private async send(member: Member): Promise<Verdict | UpstreamFailure> {
    const { request, route } = this;
    const { backend } = member;
    this.tried.add(member);
    this.setVariables(member);
    const end = member.begin();
    request.exchange.onStop(end);
    const result = await forward(request, route.via(backend));
    if (result instanceof UpstreamFailure) end();
    else countTraffic(request, member);
    this.judge(member, result);
    return result;
  }

  private judge(member: Member, result: Verdict | UpstreamFailure): void {
    const { request, balancer } = this;
    const { failonstatus, failontimeout } = balancer.options;
    const failed = result instanceof UpstreamFailure;
    const status = failed ? result.status : Math.max(result ?? 0, 0) || request.status;
    if (!failonstatus?.includes(status) && !(failontimeout && failed && result.kind === "timeout")) return;
    const text = `AH01174: ${member.backend.address.url} of ${balancer.name} is set aside after status ${status}`;
    request.log("error", "proxy_balancer", text);
    this.setDown(member, true);
  }
}
