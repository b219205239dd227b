import type { FirehoseTap } from "../../../config/policy.js";
import { snapshotOf } from "../../../http/peer.js";
import type { Logs } from "../../../log/logs.js";
import type { Socket } from "../../../transport/transport.js";
import { PLAIN_PROTOCOLS, type Protocols } from "../protocols.js";
import type { Network } from "../upstream/dialing.js";
import { RecordedConnection } from "./recorded-connection.js";
import { RecordedSocket } from "./recorded-socket.js";
import { Recording } from "./recording.js";

type Links = Pick<Network, "transport" | "tls">;

/** mod_firehose. It stands in for the parts that make connections, so a server without it has nothing to check. */
export class Firehose {
  constructor(
    private readonly logs: Logs,
    private readonly taps: readonly FirehoseTap[],
  ) {}

  get protocols(): Protocols {
    if (this.taps.every(({ scope }) => scope === "upstream")) return PLAIN_PROTOCOLS;
    const newRecording = () => new Recording(this.logs, this.taps, "request");
    return {
      http1: (services, server, socket, peer = snapshotOf(socket)) =>
        new RecordedConnection(services, server, this.record(socket, "connection"), peer, newRecording),
      http2: (services, server, socket, peer) =>
        PLAIN_PROTOCOLS.http2(services, server, this.record(socket, "connection"), peer),
    };
  }

  /** The same means of reaching upstreams, with what passes recorded outside TLS. */
  towardsUpstreams({ transport, tls }: Links): Links {
    if (this.taps.every(({ scope }) => scope !== "upstream")) return { transport, tls };
    return {
      transport: {
        connect: (destination, done) =>
          transport.connect(destination, (outcome) =>
            done(typeof outcome === "string" ? outcome : this.record(outcome, "upstream")),
          ),
      },
      tls: {
        connect: (socket, client, handler) =>
          tls.connect((socket as RecordedSocket).unwrap(), client, {
            ...handler,
            onSecure: (secured, agreement) => handler.onSecure(this.record(secured, "upstream"), agreement),
          }),
      },
    };
  }

  private record(socket: Socket, scope: FirehoseTap["scope"]): RecordedSocket {
    return new RecordedSocket(socket, new Recording(this.logs, this.taps, scope));
  }
}
