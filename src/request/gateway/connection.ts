/** What FastCGI and SCGI share: a connection to the application. */
import net from "node:net";
import { toText } from "../../http/bytes.js";
import { GatewayFault } from "./output.js";

interface Peer {
  readonly address: { readonly socketPath: string | undefined; readonly host: string; readonly port: number };
  readonly options: { readonly keepalive?: boolean; readonly connectionTimeoutMs?: number };
}

export function connectToGateway({ address, options }: Peer, usualTimeoutMs: number): Promise<net.Socket> {
  const { socketPath, host, port } = address;
  const socket =
    socketPath === undefined
      ? net.connect({ host, port, noDelay: true, keepAlive: options.keepalive === true })
      : net.connect(toText(socketPath));
  const timeoutMs = options.connectionTimeoutMs ?? usualTimeoutMs;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => socket.destroy(new Error(`no connection within ${timeoutMs} ms`)), timeoutMs);
    socket.on("error", (error: NodeJS.ErrnoException) => {
      clearTimeout(timer);
      reject(new GatewayFault(error.code === "EAGAIN" ? "busy" : "refused", error.message));
    });
    socket.once("connect", () => {
      clearTimeout(timer);
      resolve(socket);
    });
  });
}

/** The socket's next bytes, or undefined at its end. Unlike iterating, this leaves it fit for another request. */
export async function readSocket(socket: net.Socket): Promise<Buffer | undefined> {
  for (;;) {
    const piece: Buffer | null = socket.destroyed ? null : socket.read();
    if (piece) return piece;
    if (socket.readableEnded) return undefined;
    if (socket.destroyed) throw new GatewayFault("garbled", socket.errored?.message ?? "the connection was closed");
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        socket.off("readable", wake).off("end", wake).off("close", wake);
        resolve();
      };
      socket.on("readable", wake).on("end", wake).on("close", wake);
    });
  }
}
