import type { Failure } from "../../../plan/errand.js";
import type { Grant, LeaseAnswer, LeaseRequest } from "../../../plan/program.js";
import type { Upstream } from "../../../plan/upstream.js";
import { clock } from "../../../system/clock.js";
import { NO_HANDLER, type Socket } from "../../../transport/transport.js";
import { Dialing, type Network } from "./dialing.js";
import type { Claimant } from "./pool.js";

/** A shared process stays leased for this long after a request, so that the next need not ask the supervisor. */
const KEPT_MS = 2000;
/** A process may have ended before the supervisor knows. */
const MAX_REFUSALS = 3;

interface Lease {
  readonly id: number;
  /** Present if the process is shared. */
  readonly key: string | undefined;
  readonly claims: Set<Claim>;
  granted?: Grant;
  hasConnected: boolean;
  isFaulty: boolean;
  usedMs: number;
}

interface Claim {
  readonly claimant: Claimant;
  readonly upstream: Upstream;
  readonly mayReuse: boolean;
  readonly refusals: number;
  readonly lease: Lease;
  readonly sinceMs: number;
  dialing?: Dialing;
}

/** Stands in for a Pool where the upstream is a program of the supervisor's. A connection carries one request. */
export class ProgramPool {
  private readonly leases = new Map<number, Lease>();
  private readonly shared = new Map<string, Lease>();
  private readonly unconnected = new Map<Claimant, Claim>();
  private readonly connected = new Map<Socket, Claim>();
  /** Connections whose client has left, and when each is given up. */
  private readonly unwanted = new Map<Socket, number>();
  private lastId = 0;

  constructor(
    private readonly network: Network,
    private readonly ask: (request: LeaseRequest) => void,
  ) {}

  claim(claimant: Claimant, upstream: Upstream, mayReuse: boolean, refusals = 0): void {
    const lease = this.leaseFor(upstream);
    const claim = { claimant, upstream, mayReuse, refusals, lease, sinceMs: clock.steadyMs };
    lease.claims.add(claim);
    this.unconnected.set(claimant, claim);
    this.dial(claim);
  }

  withdraw(claimant: Claimant): void {
    const claim = this.unconnected.get(claimant);
    this.unconnected.delete(claimant);
    claim?.dialing?.abort();
    if (claim) this.leave(claim);
  }

  release(socket: Socket): void {
    this.discard(socket);
  }

  /** `failure` is why no response came, if none did. */
  discard(socket: Socket, resets = false, failure?: Failure): void {
    const claim = this.connected.get(socket);
    if (claim && claim.lease.key === undefined && failure) {
      if (failure.kind === "timeout") claim.lease.isFaulty = true;
      else if (failure.kind === "client" && !resets) return this.awaitEnd(socket, claim);
    }
    socket.handler = NO_HANDLER;
    if (resets || socket.isCongested) socket.abort();
    else socket.close();
    this.connected.delete(socket);
    this.unwanted.delete(socket);
    if (claim) this.leave(claim);
  }

  onAnswer(answer: LeaseAnswer): void {
    const lease = this.leases.get(answer.id);
    if (!lease) return;
    if ("fault" in answer) this.condemn(lease);
    else lease.granted = answer;
    for (const claim of [...lease.claims]) {
      if ("fault" in answer) this.fail(claim, { kind: "refused", cause: answer.fault });
      else this.dial(claim);
    }
  }

  tick(): void {
    const nowMs = clock.steadyMs;
    for (const claim of this.unconnected.values()) {
      const { acquireMs } = claim.upstream.pool;
      if (claim.dialing) claim.dialing.tick();
      else if (nowMs - claim.sinceMs > acquireMs)
        this.fail(claim, { kind: "busy", cause: `none of its processes was free for ${acquireMs} ms` });
    }
    for (const [socket, untilMs] of this.unwanted)
      if (nowMs > untilMs) this.discard(socket, true, { kind: "timeout", cause: "" });
    for (const lease of this.shared.values())
      if (lease.claims.size === 0 && nowMs - lease.usedMs > KEPT_MS) this.giveBack(lease);
  }

  private leaseFor({ program }: Upstream): Lease {
    const { json = "", isShared } = program ?? {};
    const kept = isShared ? this.shared.get(json) : undefined;
    if (kept) return kept;
    const id = ++this.lastId;
    const lease: Lease = {
      id,
      key: isShared ? json : undefined,
      claims: new Set(),
      hasConnected: false,
      isFaulty: false,
      usedMs: 0,
    };
    this.leases.set(id, lease);
    if (isShared) this.shared.set(json, lease);
    this.ask({ type: "lease", id, program: json });
    return lease;
  }

  private dial(claim: Claim): void {
    const { claimant, upstream, mayReuse, refusals, lease } = claim;
    const { granted } = lease;
    if (!granted) return;
    const endpoint = { ...upstream.endpoint, socketPath: granted.socketPath };
    claim.dialing = new Dialing(this.network, { ...upstream, endpoint }, (outcome) => {
      if (!("kind" in outcome)) {
        this.unconnected.delete(claimant);
        this.connected.set(outcome, claim);
        lease.hasConnected = true;
        return claimant.onConnection(outcome, mayReuse && granted.isReused && lease.key === undefined);
      }
      // Any other error, such as a lack of descriptors, is not the process's.
      const isGone = /ECONNREFUSED|ENOENT/.test(outcome.cause);
      if (isGone) this.condemn(lease);
      // A new process that is gone at once is unlikely to have a better successor.
      const hasWorked = granted.isReused || lease.hasConnected;
      if (!isGone || !hasWorked || refusals >= MAX_REFUSALS) return this.fail(claim, outcome);
      this.withdraw(claimant);
      this.claim(claimant, upstream, mayReuse, refusals + 1);
    });
    claim.dialing.start();
  }

  /** The process is at work on the request until it answers, and another must not queue behind that. */
  private awaitEnd(socket: Socket, { upstream }: Claim): void {
    const end = (): void => this.discard(socket);
    socket.handler = { onData: end, onEnd: end, onClose: end, onDrain() {} };
    this.unwanted.set(socket, clock.steadyMs + upstream.timeoutMs);
  }

  private fail({ claimant }: Claim, failure: Failure): void {
    this.withdraw(claimant);
    claimant.onNoConnection(failure);
  }

  private condemn(lease: Lease): void {
    lease.isFaulty = true;
    this.unshare(lease);
  }

  private unshare(lease: Lease): void {
    if (lease.key !== undefined && this.shared.get(lease.key) === lease) this.shared.delete(lease.key);
  }

  private leave(claim: Claim): void {
    const { lease } = claim;
    lease.claims.delete(claim);
    lease.usedMs = clock.steadyMs;
    const isKept = lease.key !== undefined && !lease.isFaulty && !lease.granted?.isCrowded;
    if (lease.claims.size === 0 && !isKept) this.giveBack(lease);
  }

  private giveBack(lease: Lease): void {
    this.unshare(lease);
    this.leases.delete(lease.id);
    this.ask({ type: "release", id: lease.id, isFaulty: lease.isFaulty });
  }
}
