import { interned } from "../../../http/memo.js";
import type { Failure } from "../../../plan/errand.js";
import type { PoolRules, Upstream } from "../../../plan/upstream.js";
import { clock } from "../../../system/clock.js";
import { NO_HANDLER, type Socket, type SocketHandler } from "../../../transport/transport.js";
import { Dialing, type Network } from "./dialing.js";

/** How long an idle connection is kept, in a pool that has no `ttl`. */
const USUAL_IDLE_MS = 60_000;
/** A connection is given up this long before its upstream has said that it would close it. */
const CLOSING_MARGIN_MS = 500;

const identities = new WeakMap<Upstream, string>();

/** Connections are interchangeable only if this is equal. */
function identityOf(upstream: Upstream): string {
  let identity = identities.get(upstream);
  if (identity === undefined) {
    const { name, tls, endpoint } = upstream;
    identity = interned([name, tls?.settings, tls?.serverName, endpoint.sourceHost, endpoint.connectLines].join(" "));
    identities.set(upstream, identity);
  }
  return identity;
}

/** A connection between requests. Whatever comes from the upstream now is the end of it. */
class Idle implements SocketHandler {
  readonly sinceMs = clock.steadyMs;

  constructor(
    private readonly pool: Pool,
    readonly socket: Socket,
    readonly identity: string,
    readonly limitMs: number,
  ) {
    socket.handler = this;
  }

  onData(): void {
    this.pool.evict(this);
  }

  onEnd(): void {
    this.pool.evict(this);
  }

  onDrain(): void {}

  onClose(): void {
    this.pool.evict(this);
  }
}

export interface Claimant {
  /** It must set the socket's handler, and later give the socket back by `release` or `discard`. */
  onConnection(socket: Socket, isReused: boolean): void;
  onNoConnection(failure: Failure): void;
}

interface Claim {
  readonly claimant: Claimant;
  readonly upstream: Upstream;
  readonly mayReuse: boolean;
  readonly sinceMs: number;
}

/** One child's connections to one upstream, in any protocol. */
export class Pool {
  /** Connections that are opening, in use or idle. */
  private size = 0;
  /** Oldest first. */
  private readonly idle: Idle[] = [];
  private readonly waiting: Claim[] = [];
  private readonly dialings = new Map<Claimant, Dialing>();
  private isServing = false;

  constructor(
    private readonly network: Network,
    private readonly rules: PoolRules,
  ) {}

  get isEmpty(): boolean {
    return this.size === 0 && this.waiting.length === 0;
  }

  /** The claimant gets one call, perhaps from inside this one. */
  claim(claimant: Claimant, upstream: Upstream, mayReuse: boolean): void {
    if (this.waiting.length > 0 || !this.satisfy(claimant, upstream, mayReuse))
      this.waiting.push({ claimant, upstream, mayReuse, sinceMs: clock.steadyMs });
  }

  withdraw(claimant: Claimant): void {
    const at = this.waiting.findIndex((claim) => claim.claimant === claimant);
    if (at >= 0) this.waiting.splice(at, 1);
    this.dialings.get(claimant)?.abort();
    if (this.dialings.delete(claimant)) this.shrink();
  }

  /** `announcedMs` is how long the upstream says that it keeps an idle connection. */
  release(socket: Socket, upstream: Upstream, announcedMs = Number.POSITIVE_INFINITY): void {
    const { minIdle, maxIdle = Number.POSITIVE_INFINITY } = this.rules;
    if (this.waiting.length === 0 && this.idle.length >= Math.max(minIdle, maxIdle)) return this.discard(socket);
    this.idle.push(new Idle(this, socket, identityOf(upstream), announcedMs - CLOSING_MARGIN_MS));
    this.serveWaiting();
  }

  /** `resets` tells the upstream that the request was cut short. */
  discard(socket: Socket, resets = false): void {
    socket.handler = NO_HANDLER;
    if (resets || socket.isCongested) socket.abort();
    else socket.close();
    this.shrink();
  }

  evict(idle: Idle): void {
    this.idle.splice(this.idle.indexOf(idle), 1);
    this.discard(idle.socket);
  }

  tick(): void {
    const { ttlMs, minIdle, max, acquireMs } = this.rules;
    for (const dialing of [...this.dialings.values()]) dialing.tick();
    for (const idle of this.idle.slice()) {
      const keptMs = ttlMs || (this.idle.length > minIdle ? USUAL_IDLE_MS : Number.POSITIVE_INFINITY);
      if (clock.steadyMs - idle.sinceMs >= Math.min(keptMs, idle.limitMs)) this.evict(idle);
    }
    while (this.waiting[0] && clock.steadyMs - this.waiting[0].sinceMs > acquireMs) {
      const cause = `all max=${max} connections were in use for ${acquireMs} ms`;
      this.waiting.shift()?.claimant.onNoConnection({ kind: "busy", cause });
    }
  }

  /** False if there is no room. */
  private satisfy(claimant: Claimant, upstream: Upstream, mayReuse: boolean): boolean {
    const socket = mayReuse ? this.takeIdle(identityOf(upstream)) : undefined;
    if (socket) claimant.onConnection(socket, true);
    else {
      const { max } = this.rules;
      if (max && this.size >= max && this.idle[0]) this.evict(this.idle[0]);
      if (max && this.size >= max) return false;
      this.dial(claimant, upstream);
    }
    return true;
  }

  /** The one that was used last, being the least likely to be stale. */
  private takeIdle(identity: string): Socket | undefined {
    const { idle } = this;
    for (let at = idle.length - 1; at >= 0; at--) {
      const found = idle[at] as Idle;
      if (found.identity !== identity) continue;
      if (at === idle.length - 1) idle.pop();
      else idle.splice(at, 1);
      // What an idle upstream has sent is no answer to the next request.
      if (found.socket.isSilent(clock.steadyMs - found.sinceMs)) return found.socket;
      this.discard(found.socket);
    }
    return undefined;
  }

  private dial(claimant: Claimant, upstream: Upstream): void {
    let isOver = false;
    const dialing = new Dialing(this.network, upstream, (outcome) => {
      isOver = true;
      this.dialings.delete(claimant);
      if (!("kind" in outcome)) return claimant.onConnection(outcome, false);
      this.shrink();
      claimant.onNoConnection(outcome);
    });
    this.size++;
    dialing.start();
    if (!isOver) this.dialings.set(claimant, dialing);
  }

  private shrink(): void {
    this.size--;
    this.serveWaiting();
  }

  private serveWaiting(): void {
    if (this.isServing || this.waiting.length === 0) return;
    this.isServing = true;
    for (let claim = this.waiting.shift(); claim; claim = this.waiting.shift()) {
      if (this.satisfy(claim.claimant, claim.upstream, claim.mayReuse)) continue;
      this.waiting.unshift(claim);
      break;
    }
    this.isServing = false;
  }
}
