/** What FastCGI and SCGI share: a connection to the application. */
import type net from "node:net";
import { type Endpoint, openSocket, reach } from "../system/dial.js";
import { GatewayFault } from "./output.js";

export async function connectToGateway(endpoint: Endpoint): Promise<net.Socket> {
  const socket = openSocket(endpoint);
  const error: NodeJS.ErrnoException | undefined = await reach(
    socket,
    "connect",
    endpoint.timeoutMs,
    "no connection within",
  );
  if (error) throw new GatewayFault(error.code === "EAGAIN" ? "busy" : "refused", error.message);
  return socket;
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
