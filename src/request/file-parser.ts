import { shrinkHeapSoon } from "../system/shrink-heap.js";

const MAX_PARSED_FILES = 4096;
/** From here on a file is costly to parse again, and leaves enough garbage to be worth collecting. */
const LARGE_FILE_BYTES = 256 << 10;

interface Result<Parsed> {
  readonly parsed: Parsed;
  readonly sizeBytes: number;
  /** The file's fingerprint or, while the file is so new that it could change without that showing, its content. */
  readonly version: string | Buffer;
}

/** @internal Parses a kind of file, and keeps each result for as long as its file is unchanged. */
export class FileParser<Parsed> {
  private readonly results = new Map<string, Result<Parsed>>();

  constructor(
    private readonly parse: (content: Buffer, path: string) => Parsed,
    readonly maxMiB = 256,
  ) {}

  known(path: string, fingerprint: string): Result<Parsed> | undefined {
    const result = this.results.get(path);
    return result?.version === fingerprint ? result : undefined;
  }

  /** `fingerprint` is undefined unless it is sure to change with the content. */
  learn(path: string, content: Buffer, fingerprint: string | undefined): Result<Parsed> {
    const earlier = this.results.get(path);
    const isSame = typeof earlier?.version === "object" && earlier.version.equals(content);
    this.forget(path);
    const parsed = isSame ? earlier.parsed : this.parse(content, path);
    const result = { parsed, sizeBytes: content.length, version: fingerprint ?? content };
    if (this.results.size >= MAX_PARSED_FILES) this.makeRoom();
    this.results.set(path, result);
    if (content.length >= LARGE_FILE_BYTES) shrinkHeapSoon();
    return result;
  }

  forget(path: string): void {
    if ((this.results.get(path)?.sizeBytes ?? 0) >= LARGE_FILE_BYTES) shrinkHeapSoon();
    this.results.delete(path);
  }

  private makeRoom(): void {
    for (const [path, { sizeBytes }] of this.results) if (sizeBytes < LARGE_FILE_BYTES) this.results.delete(path);
    if (this.results.size >= MAX_PARSED_FILES / 2) this.results.clear();
  }
}
