/** The Identification Protocol (RFC 1413). */
import net from "node:net";

const IDENT_PORT = 113;
/** §6: a client may give up on a longer line. */
const MAX_REPLY_BYTES = 1000;
const REPLY = /^\s*(\d+)\s*,\s*(\d+)\s*:\s*USERID\s*:[^:]*:\s*([^\x00-\x20]{1,512})/;

export interface Ends {
  readonly clientAddress: string;
  readonly clientPort: number;
  readonly localAddress: string;
  readonly localPort: number;
}

/** As in httpd, a name ends at its first blank. */
export function userIn(reply: string, { clientPort, localPort }: Ends): string | undefined {
  const [, theirs, ours, user] = REPLY.exec(reply) ?? [];
  return Number(theirs) === clientPort && Number(ours) === localPort ? user : undefined;
}

/** Asks the client's machine who owns the connection. It must see the question come from the same address (§4). */
export function askForUser(ends: Ends, timeoutMs: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    let reply = "";
    const socket = net.connect({ host: ends.clientAddress, port: IDENT_PORT, localAddress: ends.localAddress });
    const timer = setTimeout(() => socket.destroy(), timeoutMs);
    socket.on("error", () => {}).write(`${ends.clientPort},${ends.localPort}\r\n`);
    socket.on("data", (piece: Buffer) => {
      reply += piece.toString("latin1");
      if (reply.includes("\n") || reply.length > MAX_REPLY_BYTES) socket.destroy();
    });
    socket.on("close", () => {
      clearTimeout(timer);
      resolve(reply.includes("\n") ? userIn(reply, ends) : undefined);
    });
  });
}
