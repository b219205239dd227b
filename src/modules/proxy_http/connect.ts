import net, { type Socket } from "node:net";
import { toText } from "../../http/bytes.js";
import { type Backend, UpstreamFailure } from "../proxy/api.js";
import { objectionTo, startTls, type TlsProfile } from "./tls.js";

/** All that decides what a connection is good for. */
export interface Destination {
  readonly backend: Backend;
  readonly tls: TlsProfile | undefined;
  /** The name that the certificate must bear; empty without TLS. */
  readonly name: string;
  readonly timeoutMs: number;
}

function reach(socket: Socket, event: string, timeoutMs: number): Promise<Error | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => socket.destroy(new Error(`no answer in ${timeoutMs} ms`)), timeoutMs);
    const settle = (error?: Error): void => {
      clearTimeout(timer);
      resolve(error);
    };
    // The error listener stays, since the socket has no other until its first request.
    socket.once(event, settle).on("error", settle);
  });
}

export async function connect({ backend: { address, options }, tls, name, timeoutMs }: Destination): Promise<Socket> {
  const { host, port, socketPath } = address;
  const socket =
    socketPath === undefined
      ? net.connect({ host, port, noDelay: true, keepAlive: options.keepalive })
      : net.connect(toText(socketPath));
  const refusal = await reach(socket, "connect", options.connectionTimeoutMs ?? timeoutMs);
  if (refusal) throw new UpstreamFailure("refused", `cannot connect: ${refusal.message || refusal}`);
  if (!tls) return socket;

  const secured = startTls(socket, tls, name);
  const error = await reach(secured, "secureConnect", timeoutMs);
  const objection = error ? undefined : objectionTo(secured, tls, name);
  if (!error && !objection) return secured;
  secured.destroy();
  // Not "refused": the name can be a client's Host, which must not be able to put the upstream out of use.
  throw new UpstreamFailure(
    "garbled",
    error ? `the TLS handshake failed: ${error.message}` : `its certificate ${objection}`,
  );
}
