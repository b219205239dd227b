/** Content that the listener would have to wait for is read by another thread, a piece at a time. */
import type { Pending } from "./transport.js";

export const COLD_PIECE_BYTES = 256 * 1024;

/**
 * Whether so much of the queue's first item can be sent without waiting for a disk. If not, its start is replaced by
 * bytes once they are read, and the socket is told. A file that fails is replaced by no bytes, as if it were truncated.
 */
export function isAtHand(queue: Pending[], length: number, socket: { onFileRead(): void }): boolean {
  const pending = queue[0] as Pending;
  const { source, start, end } = pending;
  if (source instanceof Uint8Array) return true;
  // One that was cold stays so. What the kernel reads ahead counts as resident before it has arrived.
  if (pending.cold === undefined && source.isResident(start, start + length)) return true;
  if (pending.cold === "reading") return false;
  pending.cold = "reading";
  source.read(start, Math.min(end - start, COLD_PIECE_BYTES), (bytes) => {
    const at = queue.indexOf(pending);
    pending.cold = "idle";
    if (bytes.length === 0) queue[at] = { source: bytes, start: 0, end: end - start };
    else {
      pending.start += bytes.length;
      queue.splice(at, Number(pending.start === end), { source: bytes, start: 0, end: bytes.length });
    }
    socket.onFileRead();
  });
  return false;
}
