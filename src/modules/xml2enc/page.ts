/** Markup on its way through a filter. */
import { Parser } from "htmlparser2";
import { codingsOf, isWholeResponse } from "../../api/compression.js";
import { type Body, chunksOf, FLUSH, type Request } from "../../api/index.js";
import { asBuffer, toBuffer } from "../../http/bytes.js";
import { forbidsContent } from "../../http/status.js";

const START_BYTES = 8192;
const END_OF_HEAD = /<\/head[\t\n\f\r >]|<body[\t\n\f\r >]/i;

type Chunks = AsyncGenerator<Uint8Array | typeof FLUSH, void>;

/** Turns byte strings into byte strings, and may hold some back until the next call. */
export interface Converter {
  write(bytes: string): string;
  end(): string;
}

/** Whether the response has content that can be read from its start as it is. */
export const isPlainContent = (request: Request): boolean =>
  isWholeResponse(request) &&
  !forbidsContent(request.status) &&
  codingsOf(request).every((coding) => coding === "identity");

/** The attributes of each `meta` element. */
export function metaElements(markup: string): Record<string, string>[] {
  const found: Record<string, string>[] = [];
  new Parser({ onopentag: (name, attributes) => name === "meta" && found.push(attributes) }).end(markup);
  return found;
}

async function* converted(chunks: Chunks, converter: Converter): Chunks {
  for await (const chunk of chunks) {
    const output = chunk === FLUSH ? chunk : toBuffer(converter.write(asBuffer(chunk).toString("latin1")));
    if (output === FLUSH || output.length > 0) yield output;
  }
  const last = converter.end();
  if (last !== "") yield toBuffer(last);
}

async function* resumed(taken: string, rest: Chunks): Chunks {
  try {
    if (taken !== "") yield* [toBuffer(taken), FLUSH] as const;
    yield* rest;
  } finally {
    await rest.return();
  }
}

export class Page {
  private chunks: Chunks;

  constructor(body: Body) {
    this.chunks = chunksOf(body);
  }

  /**
   * Looks ahead at the text before the body, within a limit. It waits past a FLUSH, so that the answer does not depend
   * on how the bytes arrive. `skip` says how many of them to drop.
   */
  async start(skip: (start: string) => number = () => 0): Promise<string> {
    let taken = "";
    while (taken.length < START_BYTES && !END_OF_HEAD.test(taken)) {
      const { done, value } = await this.chunks.next();
      if (done) break;
      if (value !== FLUSH) taken += asBuffer(value).toString("latin1");
    }
    const end = END_OF_HEAD.exec(taken);
    const start = taken.slice(0, Math.min(START_BYTES, end ? end.index + end[0].length : START_BYTES));
    this.chunks = resumed(taken.slice(skip(start)), this.chunks);
    return start;
  }

  convert(converter: Converter): void {
    this.chunks = converted(this.chunks, converter);
  }

  toBody({ headersOut }: Request): Body {
    for (const name of ["Content-Length", "Content-MD5"]) headersOut.unset(name);
    return { kind: "stream", segments: this.chunks };
  }
}
