/** `max` and `acquire`: counts one thread's connections to a backend, and queues the requests that find no room. */
import { UpstreamFailure } from "./forward.js";
import type { BackendOptions } from "./parameters.js";

/** What a request that is waiting for room may do with a pool's idle connections. */
export interface IdleConnections<Connection> {
  /** One that the request can use. */
  take(): Connection | undefined;
  /** Closes one, to make room. */
  evict(): void;
}

export class Quota {
  /** Connections that are open or opening. */
  size = 0;
  private readonly waiters = new Set<() => void>();

  constructor(private readonly options: BackendOptions) {}

  get hasWaiters(): boolean {
    return this.waiters.size > 0;
  }

  /** Resolves to a connection that fell idle meanwhile. Otherwise it counts a new one, which `leave` must end. */
  async enter<Connection>(usualWaitMs: number, idle?: IdleConnections<Connection>): Promise<Connection | undefined> {
    const { max, acquireMs = usualWaitMs } = this.options;
    while (max && this.size >= max) {
      idle?.evict();
      await this.vacancy(acquireMs);
      const connection = idle?.take();
      if (connection) return connection;
    }
    this.size++;
    return undefined;
  }

  leave(): void {
    this.size--;
    this.wakeOne();
  }

  /** For when a connection has fallen idle. */
  wakeOne(): void {
    if (this.hasWaiters) this.waiters.values().next().value?.();
  }

  private vacancy(waitMs: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.waiters.delete(wake);
        reject(
          new UpstreamFailure({
            kind: "busy",
            cause: `all max=${this.options.max} connections were in use for ${waitMs} ms`,
          }),
        );
      }, waitMs);
      const wake = (): void => {
        this.waiters.delete(wake);
        clearTimeout(timer);
        resolve();
      };
      this.waiters.add(wake);
    });
  }
}
