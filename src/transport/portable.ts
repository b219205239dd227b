import net from "node:net";
import { toText } from "../http/bytes.js";
import { StreamSocket } from "./stream-socket.js";
import type { Tls } from "./tls.js";
import type { Acceptor, Attempt, Destination, ListeningSocket, Socket, Transport } from "./transport.js";
import type { Turns } from "./turns.js";

/** The transport over node:net. Node cannot stop accepting, so connections that are not admitted wait here unread. */
export class PortableTransport implements Transport {
  private readonly servers: net.Server[] = [];
  private readonly waiting: net.Socket[] = [];
  private backlog = 0;

  constructor(
    private readonly acceptor: Acceptor,
    private readonly turns: Turns,
    readonly tls: Tls,
  ) {}

  listen({ fd }: ListeningSocket, backlog: number): void {
    const server = net.createServer({ allowHalfOpen: true, pauseOnConnect: true, noDelay: true }, (stream) => {
      if (this.waiting.length >= this.backlog) return void stream.destroy();
      this.waiting.push(stream.on("error", () => {}));
      this.resumeAccepting();
    });
    server.on("error", (error: NodeJS.ErrnoException) => this.acceptor.onAcceptError(error.code ?? error.message));
    this.backlog = backlog;
    this.servers.push(server.listen({ fd }, backlog));
  }

  resumeAccepting(): void {
    while (this.waiting.length > 0 && this.acceptor.admits()) this.admitNext();
  }

  stopListening(): void {
    for (const server of this.servers.splice(0)) server.close();
    // No other child can take these over.
    while (this.waiting.length > 0) this.admitNext();
  }

  connect({ address, port, source, sendsProbes }: Destination, done: (outcome: Socket | string) => void): Attempt {
    const target =
      port === undefined
        ? { path: toText(address) }
        : { host: address, port, localAddress: source, keepAlive: sendsProbes };
    const stream = net.connect({ ...target, noDelay: true, allowHalfOpen: true });
    const onError = (error: NodeJS.ErrnoException): void => finish(error.code ?? error.message);
    const finish = (outcome: Socket | string): void => {
      this.acceptor.beginTurn();
      done(outcome);
    };
    stream
      .once("error", onError)
      .once("connect", () => finish(new StreamSocket(stream.off("error", onError), this.turns)));
    return { abort: () => void stream.destroy() };
  }

  private admitNext(): void {
    const stream = this.waiting.shift();
    if (!stream || stream.destroyed) return;
    this.acceptor.beginTurn();
    this.acceptor.onConnection(new StreamSocket(stream, this.turns));
  }
}
