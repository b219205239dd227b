const ERASE_LINE = "\r\x1b[K";

/** One updating line on a terminal, and plain lines elsewhere. */
export class Progress {
  #started = 0;

  constructor(
    private readonly steps: number,
    private readonly stream: Pick<NodeJS.WriteStream, "isTTY" | "columns" | "write"> = process.stderr,
  ) {}

  begin(step: string): void {
    const line = `[${++this.#started}/${this.steps}] ${step}`;
    const { stream } = this;
    // A line that wrapped could not be erased.
    stream.write(stream.isTTY ? ERASE_LINE + line.slice(0, (stream.columns || 80) - 1) : `${line}\n`);
  }

  clear(): void {
    if (this.stream.isTTY) this.stream.write(ERASE_LINE);
  }
}
