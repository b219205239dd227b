/** An nph- script writes a whole HTTP response, whose framing is undone here so that any protocol can carry it. */
import { type Body, FLUSH, GatewayFault, type GatewayOutput, type Segment } from "../../api/index.js";
import { BodyDecoder } from "../../http/body-decoder.js";
import { asBuffer, joinBytes } from "../../http/bytes.js";
import { lastSegment } from "../../http/uri.js";

export const isNph = (file: string): boolean => lastSegment(file).startsWith("nph-");

async function* decode(output: GatewayOutput, decoder: BodyDecoder): AsyncGenerator<Segment> {
  while (!decoder.isComplete) {
    const written = await output.read();
    if (!written) throw new GatewayFault("garbled", "the script's output ended before its response did");
    const pieces: Uint8Array[] = [];
    decoder.decode(asBuffer(written), 0, written.length, (piece) => pieces.push(joinBytes([piece])));
    if (decoder.isMalformed) throw new GatewayFault("garbled", "the script's chunks are malformed");
    yield* pieces;
    if (!decoder.isComplete) yield FLUSH;
  }
}

/** `framing` is a length or CHUNKED. */
export const framedBody = (output: GatewayOutput, framing: number): Body => ({
  kind: "stream",
  segments: decode(output, new BodyDecoder(framing)),
  ...(framing >= 0 && { size: framing }),
});
