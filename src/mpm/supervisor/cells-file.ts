import fs from "node:fs";
import {
  type CellsPlace,
  MAX_ROWS,
  onlyLasting,
  ROW_BYTES,
  ROW_COUNT_OFFSET,
  rowOffset,
} from "../../system/shared-cells.js";
import { openSharedFile } from "./shared-file.js";

/** The file behind a generation's SharedCells. It grows by a row for each child that runs at once. */
export class CellsFile {
  private readonly fd = openSharedFile(rowOffset(0));
  private readonly isTaken: boolean[] = [];

  /** `lasting` is what an earlier generation has left. */
  constructor(lasting?: Buffer) {
    if (lasting && this.fd !== undefined) fs.writeSync(this.fd, lasting, 0, ROW_COUNT_OFFSET, 0);
  }

  get lasting(): Buffer {
    const records = Buffer.alloc(ROW_COUNT_OFFSET);
    if (this.fd !== undefined) fs.readSync(this.fd, records, 0, ROW_COUNT_OFFSET, 0);
    return onlyLasting(records);
  }

  /** Undefined if there is no room, and the child must keep cells of its own. */
  take(): CellsPlace | undefined {
    const { fd, isTaken } = this;
    const row = isTaken.includes(false) ? isTaken.indexOf(false) : isTaken.length;
    if (fd === undefined || row >= MAX_ROWS) return undefined;
    if (row === isTaken.length) {
      if (!this.clear({ fd, row })) return undefined;
      fs.writeSync(fd, Int32Array.of(row + 1), 0, 4, ROW_COUNT_OFFSET);
    }
    isTaken[row] = true;
    return { fd, row };
  }

  /** Forgets what a child was counting when it ended. */
  free(place: CellsPlace): void {
    this.isTaken[place.row] = !this.clear(place);
  }

  close(): void {
    if (this.fd !== undefined) fs.closeSync(this.fd);
  }

  private clear({ fd, row }: CellsPlace): boolean {
    try {
      return fs.writeSync(fd, Buffer.alloc(ROW_BYTES), 0, ROW_BYTES, rowOffset(row)) === ROW_BYTES;
    } catch {
      return false;
    }
  }
}
