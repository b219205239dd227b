import assert from "node:assert/strict";
import fc from "fast-check";
import { ConnectionError, ErrorCode } from "#src/http/http2/frames.js";
import { HpackDecoder } from "#src/http/http2/hpack-decoder.js";
import { encodeBlock } from "#src/http/http2/hpack-encoder.js";
import { decodeHuffman } from "#src/http/http2/huffman.js";
import { BlockWriter, huffman, sizeOf, styles } from "../http2/header-blocks.js";
import { anyBytes, bytesOf, lend, mutated, usually } from "../inputs.js";

/** Lengths around those at which an integer takes another byte, a table overflows, or a buffer is outgrown. */
const long = fc
  .tuple(anyBytes(3, 1), fc.constantFrom(126, 127, 128, 255, 1300, 4060, 4100, 17_000))
  .map(([pattern, length]) => "".padEnd(length, pattern));
const field = fc.tuple(
  fc.oneof(fc.constantFrom(":status", ":path", "cookie", "accept-encoding", "x-a", "x-b"), anyBytes(12)),
  usually(fc.oneof(fc.constantFrom("", "200", "/", "gzip, deflate", "again"), anyBytes(30)), long),
);
const list = fc.array(field, { maxLength: 8 });
const tableSizes = usually(fc.constant([]), fc.array(fc.oneof(fc.nat(200), fc.constant(4096)), { maxLength: 2 }));
const lists = fc.array(fc.tuple(list, tableSizes), { minLength: 1, maxLength: 5 });
const listLimit = fc.oneof(fc.constant(Number.POSITIVE_INFINITY), fc.nat(400));

function blocksOf(all, manner) {
  const writer = new BlockWriter(manner);
  return all.map(([fields, sizes]) => writer.block(fields, sizes));
}

const damagedBlocks = fc
  .tuple(lists, styles)
  .chain(([all, manner]) =>
    fc.tuple(
      ...blocksOf(all, manner).map((block) => mutated(fc.constant(block), ["\xbe", "\x3f\xe1\x1f", "\x20", "\x40"])),
    ),
  );

const pairsOf = (fields) => fields?.map(({ name, value }) => [name, value]);
const decode = (decoder, block, limit) =>
  lend(bytesOf(block), (bytes, start, end) => pairsOf(decoder.decode(bytes, start, end, limit)));

/** The one error that is allowed becomes a value. */
function attempt(work) {
  try {
    return work();
  } catch (error) {
    if (error instanceof ConnectionError && error.code === ErrorCode.Compression) return "refused";
    throw error;
  }
}

export const properties = {
  "blocks are decoded as they were written, also after one that was over the limit": fc.property(
    lists,
    styles,
    listLimit,
    (all, manner, limit) => {
      const decoder = new HpackDecoder();
      assert.deepEqual(
        blocksOf(all, manner).map((block) => decode(decoder, block, limit)),
        all.map(([fields]) => (sizeOf(fields) <= limit ? fields : undefined)),
      );
    },
  ),

  "any block is refused or decoded within the limit, whatever lies around it": fc.property(
    damagedBlocks,
    listLimit,
    (blocks, limit) => {
      const [limited, alone] = [new HpackDecoder(), new HpackDecoder()];
      for (const block of blocks) {
        const all = attempt(() => pairsOf(alone.decode(bytesOf(block), 0, block.length, Number.POSITIVE_INFINITY)));
        const expected = all === "refused" || sizeOf(all) <= limit ? all : undefined;
        assert.deepEqual(
          attempt(() => decode(limited, block, limit)),
          expected,
        );
        if (all === "refused") return;
        // Only the table can give more than the densest code does, and no entry is larger than the table.
        for (const each of all) assert.ok(sizeOf([each]) <= 4096 + (8 * block.length) / 5);
      }
    },
  ),

  "the encoder's blocks decode to their fields, and say where each uncoded value lies": fc.property(
    list,
    fc.nat(7),
    (fields, position) => {
      const offsets = new Map(fields[position] && fields[position][0] !== ":status" ? [[position, 0]] : []);
      const block = encodeBlock(fields, offsets).toString("latin1");
      const decoder = new HpackDecoder();
      assert.deepEqual(decode(decoder, block, Number.POSITIVE_INFINITY), fields);
      for (const [at, offset] of offsets) assert.ok(block.startsWith(fields[at][1], offset));
      assert.equal(
        attempt(() => decode(decoder, "\xbe", 0)),
        "refused",
        "the dynamic table was used",
      );
    },
  ),

  "Huffman's code is undone, and each text has only one": fc.property(
    fc.oneof(anyBytes(40), long),
    mutated(anyBytes(20).map(huffman)),
    (text, code) => {
      assert.equal(lend(bytesOf(huffman(text)), decodeHuffman), text);
      const decoded = lend(bytesOf(code), decodeHuffman);
      if (decoded !== undefined) assert.equal(huffman(decoded), code);
    },
  ),
};
