/** mod_firehose's format: fragments of many streams, each a header line and then, unless it ends its stream, a body. */

/** A request's bytes, or a response's. */
export type Direction = "<" | ">";

export interface Fragment {
  readonly micros: number;
  readonly direction: Direction;
  readonly uuid: string;
  /** Its place in the stream, from 0. */
  readonly count: number;
  /** A byte string. An empty one ends the stream. */
  readonly body: string;
}

/** With its header, a fragment fits PIPE_BUF, so those of several children never mix. */
export const MAX_BODY_BYTES = 4003;

const HEADER =
  /([0-9a-f]{1,6}) ([0-9a-f]{1,16}) ([<>]) ([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}) ([0-9a-f]{1,16})\r\n/i;
const MAX_HEADER_BYTES = 96;

export function formatFragment({ micros, direction, uuid, count, body }: Fragment): string {
  const header = `${body.length.toString(16)} ${micros.toString(16)} ${direction} ${uuid} ${count.toString(16)}\r\n`;
  return body === "" ? header : `${header}${body}\r\n`;
}

/** Finds the fragments in a recording that may begin, end or be damaged anywhere. */
export class FragmentReader {
  private skipped = 0;
  private rest = "";

  /** What was no part of a whole fragment, if the recording ends here. */
  get skippedBytes(): number {
    return this.skipped + this.rest.length;
  }

  *read(text: string): Generator<Fragment> {
    this.rest += text;
    for (let found = HEADER.exec(this.rest); found; found = HEADER.exec(this.rest)) {
      const [header, length = "", micros = "", direction, uuid = "", count = ""] = found;
      this.skip(found.index);
      const bodyEnd = header.length + Number.parseInt(length, 16);
      const end = bodyEnd === header.length ? bodyEnd : bodyEnd + 2;
      if (this.rest.length < end) return;
      if (!this.rest.startsWith("\r\n", end - 2)) {
        this.skip(header.length);
        continue;
      }
      const body = this.rest.slice(header.length, bodyEnd);
      this.rest = this.rest.slice(end);
      yield {
        micros: Number.parseInt(micros, 16),
        direction: direction as Direction,
        uuid,
        count: Number.parseInt(count, 16),
        body,
      };
    }
    this.skip(Math.max(0, this.rest.length - MAX_HEADER_BYTES));
  }

  private skip(bytes: number): void {
    this.skipped += bytes;
    this.rest = this.rest.slice(bytes);
  }
}
