import type { Failure } from "../../../plan/errand.js";
import type { Upstream } from "../../../plan/upstream.js";
import { clock } from "../../../system/clock.js";
import type { Tls } from "../../../transport/tls.js";
import { type Attempt, NO_HANDLER, type Socket, type Transport } from "../../../transport/transport.js";
import type { Addresses } from "./addresses.js";
import { askForTunnel } from "./remote-tunnel.js";
import type { TlsClients } from "./tls-clients.js";

/** An address that has not answered by then gives way to the host's next one. */
const NEXT_ADDRESS_MS = 2000;

export interface Network {
  readonly transport: Pick<Transport, "connect">;
  readonly tls: Pick<Tls, "connect">;
  readonly addresses: Addresses;
  readonly tlsClients: TlsClients;
}

/** A new connection to an upstream: its name, each of its addresses, a tunnel through another proxy, and the handshake. */
export class Dialing {
  private readonly startedMs = clock.steadyMs;
  private stepMs = clock.steadyMs;
  private untried: string[] = [];
  private sources: readonly string[] = [];
  private step: Attempt | undefined = undefined;
  private isShakingHands = false;
  private isOver = false;

  /** `done` is called once, perhaps from inside `start`, unless the dialing is aborted. It must set a socket's handler. */
  constructor(
    private readonly network: Network,
    private readonly upstream: Upstream,
    private readonly done: (outcome: Socket | Failure) => void,
  ) {}

  start(): void {
    const { endpoint } = this.upstream;
    if (endpoint.socketPath !== undefined) return this.connect(endpoint.socketPath, undefined);
    const { addresses } = this.network;
    const { sourceHost: host, addressTtlMs } = endpoint;
    const found = endpoint.addresses ?? addresses.of(endpoint);
    if (!(found instanceof Promise) && host === undefined) return this.tryEach(found);
    Promise.all([found, host === undefined ? [] : addresses.of({ host, addressTtlMs })]).then(
      ([all, sources]) => {
        this.sources = sources;
        this.tryEach(all);
      },
      (error: Error) => this.refuse(error.message),
    );
  }

  tick(): void {
    const { timeoutMs } = this.isShakingHands ? this.upstream : this.upstream.endpoint;
    const isLate = clock.steadyMs - (this.isShakingHands ? this.stepMs : this.startedMs) > timeoutMs;
    if (isLate && this.isShakingHands) this.failHandshake(`no answer in ${timeoutMs} ms`);
    else if (isLate) this.refuse(`no answer in ${timeoutMs} ms`);
    else if (!this.isShakingHands && this.untried.length > 0 && clock.steadyMs - this.stepMs > NEXT_ADDRESS_MS) {
      this.step?.abort();
      this.tryEach(this.untried);
    }
  }

  abort(): void {
    this.isOver = true;
    this.step?.abort();
  }

  private tryEach([address = "", ...others]: readonly string[]): void {
    this.untried = others;
    if (!this.isOver) this.connect(address, this.upstream.endpoint.port);
  }

  private connect(address: string, port: number | undefined): void {
    this.stepMs = clock.steadyMs;
    const { sendsProbes = false } = this.upstream.endpoint;
    const source = this.sources.find((own) => own.includes(":") === address.includes(":"));
    const step = this.network.transport.connect({ address, port, source, sendsProbes }, (outcome) => {
      this.step = undefined;
      if (typeof outcome !== "string") this.tunnel(outcome);
      else if (this.untried.length > 0) this.tryEach(this.untried);
      // A Unix socket's queue is full, so the upstream is there.
      else if (outcome === "EAGAIN") this.finish({ kind: "busy", cause: "its queue of connections is full" });
      else
        this.refuse(
          `connect ${outcome} ${address}${port === undefined ? "" : `:${port}`}${source ? ` from ${source}` : ""}`,
        );
    });
    this.step ??= step;
  }

  private tunnel(socket: Socket): void {
    const { host, port, connectLines } = this.upstream.endpoint;
    if (connectLines === undefined) return this.secure(socket);
    this.untried = [];
    this.step = askForTunnel(socket, connectLines, (fault) => {
      this.step = undefined;
      // Not "refused", since the credentials can be a client's.
      if (fault === undefined) this.secure(socket);
      else this.finish({ kind: "busy", cause: `AH00950: CONNECT at ${host}:${port} failed: ${fault}` });
    });
  }

  private secure(socket: Socket): void {
    const client = this.network.tlsClients.for(this.upstream);
    if (!client) return this.finish(socket);
    this.isShakingHands = true;
    this.stepMs = clock.steadyMs;
    try {
      this.step = this.network.tls.connect(socket, client, {
        onSecure: (secured) => this.finish(secured),
        onFailure: (cause) => this.failHandshake(cause ?? "the connection closed"),
      });
    } catch (error) {
      socket.handler = NO_HANDLER;
      socket.close();
      this.failHandshake((error as Error).message);
    }
  }

  private refuse(cause: string): void {
    this.network.addresses.forget(this.upstream.endpoint);
    this.finish({ kind: "refused", cause: `cannot connect: ${cause}` });
  }

  /** Not "refused": the name can be a client's Host, which must not be able to put the upstream out of use. */
  private failHandshake(cause: string): void {
    this.finish({ kind: "garbled", cause: `the TLS handshake failed: ${cause}` });
  }

  private finish(outcome: Socket | Failure): void {
    if (this.isOver) return;
    this.isOver = true;
    if ("kind" in outcome) this.step?.abort();
    this.done(outcome);
  }
}
