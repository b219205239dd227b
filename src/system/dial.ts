/** Opens connections to other servers. */
import net from "node:net";
import { toText } from "../http/bytes.js";

export interface Endpoint {
  readonly host: string;
  readonly port: number;
  /** Used in place of the host and port. */
  readonly socketPath: string | undefined;
  readonly sendsProbes: boolean | undefined;
  readonly timeoutMs: number;
}

/** Resolves when the socket emits the event, or else to why it did not. `late` words a timeout. */
export function reach(
  socket: net.Socket,
  event: string,
  timeoutMs: number,
  late = "no answer in",
): Promise<Error | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => socket.destroy(new Error(`${late} ${timeoutMs} ms`)), timeoutMs);
    const settle = (error?: Error): void => {
      clearTimeout(timer);
      resolve(error);
    };
    // The error listener stays, since the socket has no other until its first request.
    socket.once(event, settle).on("error", settle);
  });
}

/** The socket is still connecting. */
const openSocket = ({ host, port, socketPath, sendsProbes }: Endpoint): net.Socket =>
  socketPath === undefined
    ? net.connect({ host, port, noDelay: true, keepAlive: sendsProbes })
    : net.connect(toText(socketPath));

/** Resolves to a connected socket, or to the cause of the failure. */
export async function dial(endpoint: Endpoint): Promise<net.Socket | string> {
  const socket = openSocket(endpoint);
  const refusal = await reach(socket, "connect", endpoint.timeoutMs);
  return refusal ? `cannot connect: ${refusal.message || refusal}` : socket;
}
