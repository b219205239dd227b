/** How many of the streams that the server reset are remembered. Frames that were on their way to those are no error. */
const RESETS_KEPT = 256;

/** A connection's open streams, and what RFC 9113 §5.1 needs to know of the others. */
export class StreamTable<Stream extends { readonly id: number }> {
  /** In the order of their ids. */
  readonly open: Stream[] = [];
  /** The highest id that the client has used. */
  lastId = -1;
  /** Every id from this one to the last has been used. */
  private unbrokenFromId = 1;
  private resetIds: number[] | undefined = undefined;

  /** The server opens no streams, so every even id stays idle. */
  isIdle(id: number): boolean {
    return id > this.lastId || (id & 1) === 0;
  }

  /** Whether a closed stream is known to have been open, rather than skipped. */
  wasUsed(id: number): boolean {
    return id >= this.unbrokenFromId;
  }

  wasReset(id: number): boolean {
    return this.resetIds?.includes(id) ?? false;
  }

  noteUse(id: number): void {
    if (id !== this.lastId + 2) this.unbrokenFromId = id;
    this.lastId = id;
  }

  noteReset(id: number): void {
    this.resetIds ??= [];
    if (this.resetIds.push(id) > RESETS_KEPT) this.resetIds.shift();
  }

  find(id: number): Stream | undefined {
    const stream = this.open[this.positionOf(id)];
    return stream?.id === id ? stream : undefined;
  }

  delete(stream: Stream): void {
    const { open } = this;
    if (open[open.length - 1] === stream) open.pop();
    else open.splice(this.positionOf(stream.id), 1);
  }

  private positionOf(id: number): number {
    let low = 0;
    for (let high = this.open.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((this.open[middle] as Stream).id < id) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
