import { type Errand, type PoolRules, USUAL_IDLE_MS } from "../../../plan/errand.js";
import { clock } from "../../../system/clock.js";
import { dial } from "../../../system/dial.js";
import { NO_HANDLER, type Socket, type SocketHandler, type Transport } from "../../../transport/transport.js";

/** A connection between requests. Whatever comes from the upstream now is the end of it. */
class Idle implements SocketHandler {
  readonly sinceMs = clock.steadyMs;

  constructor(
    readonly socket: Socket,
    readonly rules: PoolRules,
    private readonly among: Idle[],
  ) {
    socket.handler = this;
  }

  onData(): void {
    this.close();
  }

  onEnd(): void {
    this.close();
  }

  onDrain(): void {}

  onClose(): void {
    this.close();
  }

  close(): void {
    this.among.splice(this.among.indexOf(this), 1);
    dismiss(this.socket);
  }
}

export function dismiss(socket: Socket): void {
  socket.handler = NO_HANDLER;
  if (socket.isCongested) socket.abort();
  else socket.close();
}

/** The listener's connections to upstreams. */
export class UpstreamPool {
  /** Oldest first. */
  private readonly idle = new Map<string, Idle[]>();

  constructor(private readonly transport: Transport) {}

  /** The connection that was used last, being the least likely to be stale. */
  takeIdle({ key }: PoolRules): Socket | undefined {
    return this.idle.get(key)?.pop()?.socket;
  }

  /** Resolves to a new connection, or to why there is none. */
  async open({ endpoint }: Errand): Promise<Socket | string> {
    const stream = await dial(endpoint);
    clock.advance();
    return typeof stream === "string" ? stream : this.transport.adopt(stream);
  }

  release(socket: Socket, rules: PoolRules): void {
    const idle = this.idle.get(rules.key) ?? [];
    if (rules.maxIdle !== undefined && idle.length >= Math.max(rules.minIdle, rules.maxIdle)) return dismiss(socket);
    if (idle.push(new Idle(socket, rules, idle)) === 1) this.idle.set(rules.key, idle);
  }

  tick(): void {
    for (const [key, idle] of this.idle) {
      for (let oldest = idle[0]; oldest; oldest = idle[0]) {
        const { ttlMs, minIdle } = oldest.rules;
        if (clock.steadyMs - oldest.sinceMs < (ttlMs || USUAL_IDLE_MS) || (!ttlMs && idle.length <= minIdle)) break;
        oldest.close();
      }
      // A rewrite can name any number of hosts.
      if (idle.length === 0) this.idle.delete(key);
    }
  }
}
