import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { LOAD_BOARD_SEATS } from "../messages.js";

function openBoard(): number | undefined {
  for (const parent of ["/dev/shm", os.tmpdir()]) {
    try {
      const directory = fs.mkdtempSync(path.join(parent, "pinion-"));
      const fd = fs.openSync(path.join(directory, "load"), "w+");
      fs.rmSync(directory, { recursive: true });
      fs.writeSync(fd, Buffer.alloc(4 * LOAD_BOARD_SEATS));
      return fd;
    } catch {
      // Try the next place. Without a board, children accept as the kernel wakes them.
    }
  }
  return undefined;
}

/** Hands out places on the board where children publish their load. A seat's number also fixes its bucket. */
export class Seats {
  readonly fd = openBoard();
  private readonly taken = new Set<number>();

  take(bucket: number, buckets: number): number {
    let seat = bucket;
    while (this.taken.has(seat)) seat += buckets;
    this.taken.add(seat);
    return seat;
  }

  free(seat: number): void {
    this.taken.delete(seat);
    if (this.fd !== undefined) fs.writeSync(this.fd, Buffer.alloc(4), 0, 4, 4 * seat);
  }

  close(): void {
    if (this.fd !== undefined) fs.closeSync(this.fd);
  }
}
