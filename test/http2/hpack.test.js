import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { HpackDecoder } from "#src/http/http2/hpack-decoder.js";
import { encodeBlock, listOf } from "#src/http/http2/hpack-encoder.js";
import { decodeHuffman, huffmanLength, putHuffman } from "#src/http/http2/huffman.js";
import { parsePriority } from "#src/http/http2/priority.js";

function decode(decoder, hex, maxBytes = 1 << 20) {
  const bytes = Buffer.from(hex, "hex");
  return decoder.decode(bytes, 0, bytes.length, maxBytes)?.map(({ name, value }) => `${name} ${value}`);
}

describe("HPACK", () => {
  it("decodes the requests of RFC 7541 C.4", () => {
    const decoder = new HpackDecoder();
    const first = [":method GET", ":scheme http", ":path /", ":authority www.example.com"];
    assert.deepEqual(decode(decoder, "828684418cf1e3c2e5f23a6ba0ab90f4ff"), first);
    assert.deepEqual(decode(decoder, "828684be5886a8eb10649cbf"), [...first, "cache-control no-cache"]);
    assert.deepEqual(decode(decoder, "828785bf408825a849e95ba97d7f8925a849e95bb8e8b4bf").slice(2), [
      ":path /index.html",
      ":authority www.example.com",
      "custom-key custom-value",
    ]);
  });

  it("codes every byte and gets it back", () => {
    const text = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)).toString("latin1");
    const coded = Buffer.alloc(huffmanLength(text));
    assert.equal(putHuffman(coded, 0, text), coded.length);
    assert.equal(decodeHuffman(coded, 0, coded.length), text);
  });

  const broken = {
    "index 0": "80",
    "an index beyond the table": "be",
    "an endless number": "ffffffffffff01",
    "a text beyond the block": "410561",
    "a byte of padding": "41821fff",
    "padding of zeros": "418118",
    "the end-of-string code": "4184fffffffc",
    "a table larger than was offered": "3fe21f",
    "a table size after a field": "8220",
  };
  for (const [what, hex] of Object.entries(broken)) {
    it(`refuses ${what}`, () => assert.throws(() => decode(new HpackDecoder(), hex), { code: 9 }));
  }

  it("keeps its table in step through a list that is too large", () => {
    const decoder = new HpackDecoder();
    assert.equal(decode(decoder, `410161${"be".repeat(50)}410162`, 1000), undefined);
    assert.deepEqual(decode(decoder, "bebf"), [":authority b", ":authority a"]);
  });

  it("empties its table for a size of 0", () => {
    const decoder = new HpackDecoder();
    decode(decoder, "410161");
    assert.throws(() => decode(decoder, "20be"), /unknown index 62/);
  });

  it("encodes a response without the dynamic table", () => {
    const decoder = new HpackDecoder();
    const long = "\xe9".repeat(300);
    const block = encodeBlock(listOf(418, `ETag: "a"\r\nConnection: close\r\nX-Long: ${long} \r\nX-Empty: \r\n`));
    assert.deepEqual(decode(decoder, block.toString("hex")), [":status 418", 'etag "a"', `x-long ${long}`, "x-empty "]);
    assert.throws(() => decode(decoder, "be"), /unknown index/);
  });
});

describe("the Priority field", () => {
  const cases = {
    "u=0": [0, false],
    "u=5, i": [5, true],
    "i=?0": [3, false],
    "u=9, x=1, i;p": [3, true],
    "": [3, false],
  };
  for (const [value, [urgency, isIncremental]] of Object.entries(cases)) {
    it(`reads "${value}"`, () => assert.deepEqual(parsePriority(value), { urgency, isIncremental }));
  }
});
