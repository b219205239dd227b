import type { Socket } from "node:net";
import { dial, reach } from "../../api/index.js";
import { type Backend, endpointOf, UpstreamFailure } from "../proxy/api.js";
import { objectionTo, startTls, type TlsProfile } from "./tls.js";

/** All that decides what a connection is good for. */
export interface Destination {
  readonly backend: Backend;
  readonly tls: TlsProfile | undefined;
  /** The name that the certificate must bear; empty without TLS. */
  readonly name: string;
  readonly timeoutMs: number;
}

export async function connect({ backend, tls, name, timeoutMs }: Destination): Promise<Socket> {
  const socket = await dial(endpointOf(backend, timeoutMs));
  if (typeof socket === "string") throw new UpstreamFailure({ kind: "refused", cause: socket });
  if (!tls) return socket;

  const secured = startTls(socket, tls, name);
  const error = await reach(secured, "secureConnect", timeoutMs);
  const objection = error ? undefined : objectionTo(secured, tls, name);
  if (!error && !objection) return secured;
  secured.destroy();
  // Not "refused": the name can be a client's Host, which must not be able to put the upstream out of use.
  throw new UpstreamFailure({
    kind: "garbled",
    cause: error ? `the TLS handshake failed: ${error.message}` : `its certificate ${objection}`,
  });
}
