import type { NameTable } from "../../config/host-table.js";
import type { ServerPolicy } from "../../config/policy.js";
import { fromText } from "../../http/bytes.js";
import { firstProtocolIn, parseClientHello, TLS_HANDSHAKE } from "../../http/client-hello.js";
import { parseAuthority } from "../../http/host.js";
import { PREFACE } from "../../http/http2/frames.js";
import { type Peer, snapshotOf } from "../../http/peer.js";
import { mayStartWith, parseProxyHeader } from "../../http/proxy-protocol.js";
import { parseSubnet } from "../../http/subnet.js";
import type { Level } from "../../log/levels.js";
import type { Agreement, Handshake, TlsServer } from "../../transport/tls.js";
import { NO_HANDLER, type Socket, type SocketHandler } from "../../transport/transport.js";
import { ACME_PROTOCOL } from "./managed-tls.js";
import { Patience } from "./patience.js";
import type { Managed, Services } from "./services.js";
import { sessionOf } from "./tls.js";

const NOTHING = Buffer.alloc(0);

/** Every request line has a slash. Words without one can only be a wrong preface (RFC 9113 §3.4). */
const isWrongPreface = (bytes: Buffer): boolean => /^[A-Z ]+\r\n\r\n/.test(bytes.toString("latin1", 0, 64));

const takesDirectHttp2 = ({ protocols, http2 }: ServerPolicy): boolean =>
  protocols.names.includes("h2c") && http2.isDirect;

/** Whether a connection to this default server may begin with something other than an HTTP/1 request. */
export const needsGreeting = (server: ServerPolicy): boolean =>
  server.tls !== undefined || server.proxyProtocol !== undefined || takesDirectHttp2(server);

/** A connection until its protocol is known: through the PROXY header, the TLS handshake or HTTP/2's preface. */
export class Greeting implements SocketHandler, Managed {
  position = -1;
  readonly activity = "reading";
  readonly activeRequests = [];
  private received: Buffer = NOTHING;
  private peer: Peer;
  private expectsProxyHeader: boolean;
  private handshake: Handshake | undefined = undefined;
  private readonly patience: Patience;

  constructor(
    private readonly services: Services,
    private readonly hosts: NameTable<ServerPolicy>,
    private socket: Socket,
  ) {
    const { proxyProtocol, handshakeTimeout, headTimeout, timeoutMs } = hosts.first;
    this.peer = snapshotOf(socket);
    this.expectsProxyHeader =
      proxyProtocol?.exceptions.every((text) => !parseSubnet(text)?.(socket.clientAddress)) ?? false;
    this.patience = new Patience(handshakeTimeout.initialMs > 0 ? handshakeTimeout : headTimeout, timeoutMs);
    this.patience.wait();
    socket.handler = this;
  }

  onData(bytes: Buffer, start: number, end: number): void {
    this.received = Buffer.concat([this.received, bytes.subarray(start, end)]);
    this.progress(end - start);
    if (this.expectsProxyHeader) this.readProxyHeader();
    if (!this.expectsProxyHeader && this.received.length > 0) this.chooseProtocol();
  }

  onEnd(): void {
    this.socket.close();
  }

  onDrain(): void {}

  onClose(): void {
    this.services.onClosed(this, false);
  }

  tick(): void {
    if (this.patience.isExhausted) this.abort();
  }

  /** Its first request is still owed an answer. */
  drain(): void {}

  shed(): boolean {
    return false;
  }

  abort(): void {
    if (this.handshake) this.handshake.abort();
    else if (this.socket.isCongested) this.socket.abort();
    else this.socket.close();
  }

  private progress(bytes: number): void {
    this.patience.receive(bytes);
    this.patience.wait();
  }

  private refuse(level: Level, module: string, cause: string): void {
    this.say(level, module, cause);
    this.abort();
  }

  private say(level: Level, module: string, cause: string): void {
    this.services.logs.say(
      level,
      `[client ${this.peer.clientAddress}:${this.peer.clientPort}] ${fromText(cause.trim())}`,
      module,
    );
  }

  private readProxyHeader(): void {
    const header = parseProxyHeader(this.received);
    if (header === "incomplete") return;
    if (header === "malformed")
      return this.refuse("error", "remoteip", "AH03507: the connection does not begin with a valid PROXY header");
    if (header.client) {
      const { address: clientAddress, port: clientPort } = header.client;
      this.peer = { ...this.peer, clientAddress, clientPort, balancerAddress: this.peer.clientAddress };
    }
    this.received = this.received.subarray(header.length);
    this.expectsProxyHeader = false;
  }

  private chooseProtocol(): void {
    const { received, hosts, services, socket } = this;
    const { first } = hosts;
    if (first.tls && received[0] === TLS_HANDSHAKE) {
      const hello = parseClientHello(received);
      if (!hello) return;
      const name = parseAuthority(hello.serverName ?? "")?.name ?? "";
      const challenge = services.managedTls.challengeFor(name);
      if (challenge && firstProtocolIn(received) === ACME_PROTOCOL) return this.shakeHands(first, challenge, name);
      const named = hosts.named(name) ?? first;
      const server = named.tls ? named : first;
      const policy = services.managedTls.policyFor(server, server.tls ?? first.tls);
      return this.shakeHands(server, { policy, protocols: server.protocols }, hello.serverName || undefined);
    }
    if (!first.tls && takesDirectHttp2(first) && (mayStartWith(received, PREFACE) || isWrongPreface(received))) {
      if (received.length < PREFACE.length && !isWrongPreface(received)) return;
      services.replace(this, services.protocols.http2(services, first, socket, this.peer));
    } else {
      const peer: Peer = first.tls ? { ...this.peer, tls: { state: "expected" } } : this.peer;
      services.replace(this, services.protocols.http1(services, first, socket, peer));
    }
    socket.handler.onData(received, 0, received.length);
  }

  private shakeHands(server: ServerPolicy, offer: TlsServer, serverName: string | undefined): void {
    const { services, socket, received } = this;
    const onSecure = (secured: Socket, agreement: Agreement): void => {
      this.handshake = undefined;
      this.socket = secured;
      secured.handler = { ...NO_HANDLER, onClose: () => this.onClose() };
      // RFC 8737 §4: the handshake is all of that protocol.
      if (agreement.protocol === ACME_PROTOCOL) return this.abort();
      const tls = sessionOf(agreement, offer.policy, serverName);
      if (tls instanceof Error) {
        return this.refuse("error", "ssl", `AH02039: client certificate verification failed: ${tls.message}`);
      }
      const open = agreement.protocol === "h2" ? services.protocols.http2 : services.protocols.http1;
      services.replace(this, open(services, server, secured, { ...this.peer, tls }));
    };
    const onFailure = (cause: string | undefined): void => {
      if (cause) this.say("info", "ssl", `the TLS connection failed: ${cause}`);
      this.onClose();
    };
    const handler = { onProgress: (bytes: number) => this.progress(bytes), onSecure, onFailure };
    try {
      this.handshake = services.tls.accept(socket, received, offer, handler);
    } catch (error) {
      this.refuse("error", "ssl", (error as Error).message);
    }
  }
}
