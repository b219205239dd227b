/**
 * Messages between the supervisor and a child, over a socket. Node's own channel would be set up before the child could
 * restore V8's flags, and so without any of Node's code caches.
 */
import type net from "node:net";
import v8 from "node:v8";

/** Where the child finds its end. */
export const CHANNEL_FD = 3;
const LENGTH_BYTES = 4;

export class Channel<Incoming, Outgoing> {
  private pieces: Buffer[] = [];
  private bytes = 0;
  /** How much must have come before there is anything to do. */
  private wantedBytes = LENGTH_BYTES;

  constructor(
    private readonly socket: net.Socket,
    private readonly onMessage: (message: Incoming) => void,
  ) {
    socket.on("data", (piece: Buffer) => this.take(piece));
    // The other end has gone, and "close" follows.
    socket.on("error", () => {});
  }

  /** Resolves once the message has left, or never will. */
  send(message: Outgoing): Promise<void> {
    const { socket } = this;
    if (!socket.writable) return Promise.resolve();
    const body = v8.serialize(message);
    const length = Buffer.allocUnsafe(LENGTH_BYTES);
    length.writeUInt32LE(body.length);
    return new Promise((resolve) => socket.write(Buffer.concat([length, body]), () => resolve()));
  }

  private take(piece: Buffer): void {
    this.pieces.push(piece);
    this.bytes += piece.length;
    while (this.bytes >= this.wantedBytes) {
      const all = this.pieces.length > 1 ? Buffer.concat(this.pieces) : (this.pieces[0] as Buffer);
      const end = LENGTH_BYTES + all.readUInt32LE();
      const isWhole = all.length >= end;
      this.wantedBytes = isWhole ? LENGTH_BYTES : end;
      this.bytes = isWhole ? all.length - end : all.length;
      this.pieces = this.bytes > 0 ? [all.subarray(all.length - this.bytes)] : [];
      if (isWhole) this.onMessage(v8.deserialize(all.subarray(LENGTH_BYTES, end)));
    }
  }
}
