import fs from "node:fs";
import { LOAD_BOARD_SEATS } from "../messages.js";
import { openSharedFile } from "./shared-file.js";

/** Hands out places on the board where children publish their load. A seat's number also fixes its bucket. */
export class Seats {
  /** Without a board, children accept as the kernel wakes them. */
  readonly fd = openSharedFile(4 * LOAD_BOARD_SEATS);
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
