import zlib from "node:zlib";
import {
  alterETag,
  codingsOf,
  type ETagChange,
  isWholeResponse,
  setCodings,
  transcode,
} from "../../api/compression.js";
import { type Body, type Request, type Segment, sizeOf } from "../../api/index.js";
import { forbidsContent } from "../../http/status.js";

export interface InflateSettings {
  readonly etagChange: ETagChange;
  readonly bufferBytes: number;
  readonly maxRatio: number;
  /** How many buffers in a row may be over the ratio. */
  readonly ratioBurst: number;
}

export async function* inflated(
  body: Body,
  { bufferBytes, maxRatio, ratioBurst }: InflateSettings,
): AsyncGenerator<Segment> {
  const engine = zlib.createGunzip({ chunkSize: bufferBytes });
  let outputBytes = 0;
  let excessBytes = 0;
  for await (const piece of transcode(body, engine, zlib.constants.Z_SYNC_FLUSH)) {
    if (piece instanceof Uint8Array) {
      outputBytes += piece.length;
      excessBytes = outputBytes < maxRatio * engine.bytesWritten ? 0 : excessBytes + piece.length;
      if (excessBytes > ratioBurst * bufferBytes)
        throw new Error(`AH02650: the content inflates more than ${maxRatio} times; see DeflateInflateRatioLimit`);
    }
    yield piece;
  }
}

/** Takes gzip off a response, so that other filters can read it. */
export function inflate(request: Request, body: Body, settings: InflateSettings): Body {
  const codings = codingsOf(request).filter((coding) => coding !== "identity");
  if (!isWholeResponse(request) || !/^(x-)?gzip$/.test(codings.at(-1) ?? "")) return body;
  setCodings(request, codings.slice(0, -1));
  alterETag(request, settings.etagChange, "gunzip");
  request.explain(undefined, "inflated");
  if (forbidsContent(request.status) || sizeOf(body) === 0) return body;
  return { kind: "stream", segments: inflated(body, settings) };
}
