import assert from "node:assert/strict";
import fc from "fast-check";
import { FrameReader } from "#src/http/http2/frame-reader.js";
import { ConnectionError, ErrorCode } from "#src/http/http2/frames.js";
import { frame } from "../../http2/frames.js";
import { MAGIC, readFrames } from "../http2/wire.js";
import { anyBytes, bytesOf, lend, mutated, readSizes, split, usually } from "../inputs.js";

const payload = usually(
  anyBytes(20),
  fc.constantFrom(255, 256, 16_383, 16_384, 16_385).map((size) => "".padEnd(size, "abc")),
);
const anyFrame = fc
  .tuple(fc.nat(255), fc.nat(255), fc.integer({ min: 0, max: 2 ** 32 - 1 }), payload)
  .map((parts) => frame(...parts));
const stream = mutated(fc.array(anyFrame, { maxLength: 8 }).map((frames) => MAGIC + frames.join("")));

function read(pieces) {
  const frames = [];
  const reader = new FrameReader({
    onFrame: (type, flags, id, bytes, start, end) =>
      frames.push({ type, flags, id, payload: bytes.toString("latin1", start, end) }),
  });
  try {
    for (const piece of pieces) lend(piece, (bytes, start, end) => reader.read(bytes, start, end));
    return { frames, code: undefined };
  } catch (error) {
    if (!(error instanceof ConnectionError)) throw error;
    return { frames, code: error.code };
  }
}

function expectedOf(text) {
  if (!MAGIC.startsWith(text.slice(0, MAGIC.length))) return { frames: [], code: ErrorCode.Protocol };
  const { frames, isTooLong } = readFrames(text.slice(MAGIC.length));
  return { frames, code: isTooLong ? ErrorCode.FrameSize : undefined };
}

export const properties = {
  "any bytes, under any split, give the frames and the error that a plain reader finds": fc.property(
    stream,
    readSizes,
    (text, sizes) => {
      const [bytes, expected] = [bytesOf(text), expectedOf(text)];
      assert.deepEqual(read([bytes]), expected);
      assert.deepEqual(read(split(bytes, sizes)), expected);
    },
  ),
};
