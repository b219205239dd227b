/** Splits a connection's bytes into responses. Each must have a Content-Length, as files and error pages do. */
export class ResponseReader {
  private partialHead: Buffer | undefined;
  private status = 0;
  private bodyBytesLeft = 0;

  /** Returns the statuses of the responses that these bytes complete. */
  read(chunk: Buffer): number[] {
    const bytes = this.partialHead ? Buffer.concat([this.partialHead, chunk]) : chunk;
    this.partialHead = undefined;
    const statuses: number[] = [];
    let at = 0;
    while (at < bytes.length) {
      if (this.bodyBytesLeft === 0) {
        const end = bytes.indexOf("\r\n\r\n", at, "latin1");
        if (end < 0) {
          this.partialHead = bytes.subarray(at);
          break;
        }
        const head = bytes.toString("latin1", at, end);
        this.status = Number(/^HTTP\/1\.1 (\d{3}) /.exec(head)?.[1] ?? 0);
        this.bodyBytesLeft = Number(/\r\nContent-Length: (\d+)/.exec(head)?.[1] ?? 0);
        at = end + 4;
      }
      const taken = Math.min(this.bodyBytesLeft, bytes.length - at);
      at += taken;
      this.bodyBytesLeft -= taken;
      if (this.bodyBytesLeft === 0) statuses.push(this.status);
    }
    return statuses;
  }
}
