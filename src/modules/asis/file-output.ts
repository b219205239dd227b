import { type Body, chunksOf, type Segment } from "../../api/index.js";

type OpenFile = Extract<Body, { kind: "file" }>["file"];

async function* slice(file: OpenFile, start: number): AsyncGenerator<Segment> {
  yield { file, start, end: file.info.size };
}

/** A file, read as if a script had written it. */
export class FileOutput {
  private offset = 0;
  private readonly chunks: ReturnType<typeof chunksOf>;

  constructor(private readonly file: OpenFile) {
    this.chunks = chunksOf({ kind: "stream", segments: slice(file, 0) });
  }

  async read(): Promise<Uint8Array | undefined> {
    const { value } = await this.chunks.next();
    if (!(value instanceof Uint8Array)) return undefined;
    this.offset += value.length;
    return value;
  }

  unread(piece: Uint8Array): void {
    this.offset -= piece.length;
  }

  rest(): Body {
    return { kind: "stream", segments: slice(this.file, this.offset), size: this.file.info.size - this.offset };
  }
}
