/** Each worker thread's connections to upstreams. undici's own pool has no acquire, smax or choice by TLS name. */
import type { Socket } from "node:net";
import type * as undici from "undici";
import { USUAL_IDLE_MS } from "../../api/index.js";
import { type Backend, type BackendOptions, describeBackend, Quota } from "../proxy/api.js";
import clientClass from "./client.cjs";
import { connect, type Destination } from "./connect.js";

const LONGEST_TIMER_MS = 2 ** 31 - 1;
const USUAL_HEAD_BYTES = 64 * 1024;

/** One socket. Its client is never given another, so undici cannot send a request twice. */
export class Connection {
  isReused = false;
  readonly client: undici.Client;

  constructor(
    readonly socket: Socket,
    readonly destination: Destination,
    idleMs: number,
  ) {
    // The origin is only a label: the socket and the Host header are both ours.
    this.client = new (clientClass())("http://upstream", {
      connect: (_, done) => (socket.destroyed ? done(new Error("the connection closed"), null) : done(null, socket)),
      keepAliveTimeout: idleMs,
      keepAliveMaxTimeout: idleMs,
      keepAliveTimeoutThreshold: 500,
      maxHeaderSize: headBytesOf(destination.backend),
    });
  }
}

export const headBytesOf = ({ options }: Backend): number => options.responseFieldBytes || USUAL_HEAD_BYTES;

export const poolKeyOf = (backend: Backend): string => backend.id ?? describeBackend(backend);

const pools = new Map<string, Pool>();

export class Pool {
  private readonly quota: Quota;
  private readonly idle: Connection[] = [];

  private constructor(
    private readonly key: string,
    private readonly options: BackendOptions,
  ) {
    this.quota = new Quota(options);
  }

  static of(backend: Backend): Pool {
    const key = poolKeyOf(backend);
    let pool = pools.get(key);
    if (!pool) {
      pool = new Pool(key, backend.options);
      pools.set(key, pool);
    }
    return pool;
  }

  /** The fitting connection that was used last, being the least likely to be stale. */
  takeIdle({ tls, name }: Destination): Connection | undefined {
    const { idle } = this;
    for (let at = idle.length - 1; at >= 0; at--) {
      const { socket, destination } = idle[at] as Connection;
      if (socket.destroyed || destination.tls !== tls || destination.name !== name) continue;
      return at === idle.length - 1 ? idle.pop() : idle.splice(at, 1)[0];
    }
    return undefined;
  }

  /** Opens a connection, after waiting for room if the pool is full. */
  async acquire(destination: Destination, mayReuse: boolean): Promise<Connection> {
    const reused = await this.quota.enter(destination.timeoutMs, {
      take: () => (mayReuse ? this.takeIdle(destination) : undefined),
      evict: () => this.idle.shift()?.socket.destroy(),
    });
    if (reused) return reused;
    try {
      return this.adopt(await connect(destination), destination);
    } catch (error) {
      this.shrink();
      throw error;
    }
  }

  release(connection: Connection): void {
    const { min = 0, smax = Number.POSITIVE_INFINITY } = this.options;
    if (connection.socket.destroyed) return;
    if (!this.quota.hasWaiters && this.idle.length >= Math.max(min, smax)) return void connection.socket.destroy();
    connection.isReused = true;
    this.idle.push(connection);
    this.quota.wakeOne();
  }

  private adopt(socket: Socket, destination: Destination): Connection {
    const { min = 0, ttlMs } = this.options;
    const idleMs = ttlMs || (this.quota.size <= min ? LONGEST_TIMER_MS : USUAL_IDLE_MS);
    const connection = new Connection(socket, destination, Math.min(idleMs, LONGEST_TIMER_MS));
    socket.once("close", () => {
      const at = this.idle.indexOf(connection);
      if (at >= 0) this.idle.splice(at, 1);
      this.shrink();
      // After undici has had its say, this fails any request that it has not noticed.
      setImmediate(() => connection.client.destroy(new Error("the connection closed"), () => {}));
    });
    return connection;
  }

  private shrink(): void {
    this.quota.leave();
    // A rewrite can name any number of hosts. Pools without `max` have no waiters, and need not be kept.
    if (this.quota.size === 0 && !this.options.max && pools.get(this.key) === this) pools.delete(this.key);
  }
}
