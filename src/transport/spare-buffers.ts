/** Buffers that are lent for a moment. Fresh ones would each cost an allocation outside V8's heap, and its sweep. */
export class SpareBuffers {
  private readonly spare: Buffer[] = [];

  constructor(
    readonly bytes: number,
    private readonly maxSpare: number,
  ) {}

  take(): Buffer {
    return this.spare.pop() ?? Buffer.allocUnsafeSlow(this.bytes);
  }

  giveBack(buffer: Buffer): void {
    if (this.spare.length < this.maxSpare) this.spare.push(buffer);
  }
}

export const MAX_LENT_BYTES = 64 * 1024;

const small = new SpareBuffers(4 * 1024, 1024);
const large = new SpareBuffers(MAX_LENT_BYTES, 64);

export const sparesFor = (bytes: number): SpareBuffers => (bytes <= small.bytes ? small : large);
