import type { ServerPolicy } from "../../config/policy.js";
import type { Peer } from "../../http/peer.js";
import type { Socket } from "../../transport/transport.js";
import { Connection } from "./connection.js";
import { Http2Connection } from "./http2/connection.js";
import type { Managed, Services } from "./services.js";

/** Each begins to serve a client, and sets its socket's handler. */
export interface Protocols {
  http1(services: Services, server: ServerPolicy, socket: Socket, peer?: Peer): Managed;
  http2(services: Services, server: ServerPolicy, socket: Socket, peer: Peer): Managed;
}

export const PLAIN_PROTOCOLS: Protocols = {
  http1: (services, server, socket, peer) => new Connection(services, server, socket, peer),
  http2: (services, server, socket, peer) => new Http2Connection(services, server, socket, peer),
};
