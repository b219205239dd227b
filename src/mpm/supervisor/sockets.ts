/** The listening sockets. They outlive every restart that keeps their address, so no connection is refused. */
import fs from "node:fs";
import net from "node:net";
import { describeError } from "../../config/disk.js";
import { ConfigError, describeProblem } from "../../config/errors.js";
import type { ListenAddress, Policy } from "../../config/policy.js";
import { bracketed } from "../../http/host.js";
import { type Addon, checked, endpoint, endpointPort } from "../../system/addon.js";
import type { ListeningSocket } from "../../transport/transport.js";

interface Bound {
  readonly fd: number;
  readonly port: number;
  close(): void;
}

/** One address's sockets: one for each bucket. */
interface Listening {
  readonly host: string | undefined;
  readonly buckets: readonly Bound[];
}

interface TcpHandle {
  readonly fd: number;
  getsockname(into: { port?: number }): number;
  close(): void;
}

/** Binds without accepting, by the call that node:cluster uses. The children listen. */
function bindWithNode(address: string, port: number, isV6Only: boolean): Bound {
  const { _createServerHandle: create } = net as unknown as {
    _createServerHandle(
      address: string,
      port: number,
      family: number,
      fd: undefined,
      flags: number,
    ): TcpHandle | number;
  };
  const handle = create(address, port, net.isIP(address), undefined, Number(isV6Only));
  if (typeof handle === "number") checked(handle);
  const bound = handle as TcpHandle;
  const name = { port };
  // libuv keeps "address in use" to itself until the socket is first used.
  const result = bound.getsockname(name);
  if (result < 0) bound.close();
  checked(result);
  return { fd: bound.fd, port: name.port, close: () => bound.close() };
}

function bindWithAddon(addon: Addon, address: string, port: number, isV6Only: boolean, isShared: boolean): Bound {
  const fd = checked(addon.bind(address, port, Number(isShared), Number(isV6Only)));
  addon.localAddress(fd, endpoint);
  return { fd, port: endpointPort(), close: () => fs.closeSync(fd) };
}

const ADVICE: Record<string, string> = {
  EACCES: "; ports below 1024 need root",
  EADDRINUSE: "; stop the other server or choose another port",
};

const keyOf = ({ host, port }: ListenAddress): string => `${bracketed(host ?? "*")}:${port}`;

export class Sockets {
  private readonly open = new Map<string, Listening>();

  /** The number of buckets is fixed for the server's life: closing one would lose the connections queued on it. */
  constructor(
    private readonly addon: Addon | undefined,
    readonly buckets: number,
  ) {}

  /** Opens what a configuration needs and is not open yet. */
  provide({ listen, tuning }: Policy): void {
    for (const address of listen) {
      try {
        const hasV4Twin = listen.some(({ host, port }) => port === address.port && net.isIPv4(host ?? ""));
        const listening = this.open.get(keyOf(address)) ?? this.bind(address, hasV4Twin && address.host !== undefined);
        this.open.set(keyOf(address), listening);
        for (const { fd } of listening.buckets) {
          checked(
            this.addon?.listen(
              fd,
              tuning.listenBacklog,
              tuning.sendBufferBytes,
              tuning.receiveBufferBytes,
              tuning.deferAcceptSeconds,
            ) ?? 0,
          );
        }
      } catch (error) {
        const advice = ADVICE[(error as NodeJS.ErrnoException).code ?? ""] ?? "";
        const message = `cannot listen on ${keyOf(address)}: ${describeError(error)}${advice}`;
        throw new ConfigError(describeProblem({ severity: "error", origin: address.origin, message }));
      }
    }
  }

  /** Closes all but these. */
  keepOnly(listen: readonly ListenAddress[]): void {
    for (const [key, { buckets }] of this.open) {
      if (listen.some((address) => keyOf(address) === key)) continue;
      for (const bound of buckets) bound.close();
      this.open.delete(key);
    }
  }

  /** The sockets that the children of one bucket accept on. */
  forBucket(listen: readonly ListenAddress[], bucket: number): ListeningSocket[] {
    return listen.map((address) => {
      const { host, buckets } = this.open.get(keyOf(address)) as Listening;
      const { fd, port } = buckets[bucket] as Bound;
      return { fd, port, address: host === "::" || host === "0.0.0.0" ? undefined : host };
    });
  }

  private bind({ host, port }: ListenAddress, isV6Only: boolean): Listening {
    try {
      return { host, buckets: this.bindBuckets(host ?? "::", port, isV6Only) };
    } catch (error) {
      const lacksV6 = /^(EAFNOSUPPORT|EADDRNOTAVAIL)$/.test((error as NodeJS.ErrnoException).code ?? "");
      if (host !== undefined || !lacksV6) throw error;
      return { host, buckets: this.bindBuckets("0.0.0.0", port, false) };
    }
  }

  private bindBuckets(address: string, port: number, isV6Only: boolean): Bound[] {
    const { addon, buckets } = this;
    if (!addon) return [bindWithNode(address, port, isV6Only)];
    const alone = bindWithAddon(addon, address, port, isV6Only, false);
    if (buckets === 1) return [alone];
    // That was a test: a shared socket would silently join those of another server.
    alone.close();
    return Array.from({ length: buckets }, () => bindWithAddon(addon, address, alone.port, isV6Only, true));
  }
}
