/** What the targets' generators share. Bytes are latin1 strings, which fast-check shrinks and prints well. */
import fc from "fast-check";

export const bytesOf = (text) => Buffer.from(text, "latin1");
export const uint = (value, size) => {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntBE(value, 0, size);
  return bytes.toString("latin1");
};

export const anyBytes = (maxLength, minLength = 0) =>
  fc.uint8Array({ minLength, maxLength, size: "max" }).map((bytes) => Buffer.from(bytes).toString("latin1"));

/** Mostly the first, and now and then one of the others. */
export const usually = (usual, ...odd) => fc.oneof({ arbitrary: usual, weight: 6 * odd.length }, ...odd);

const position = fc.noBias(fc.nat(1 << 20));
const EDGES = ["\0", "\x01", "\x7f", "\x80", "\xff", "\0\0", "\xff\xff", "\xff\xff\xff\xff", "\x7f\xff\xff\xff"];

/** Each takes the text from the place of the change to the end, and returns what stands for it. */
function changes(words) {
  const piece = fc.oneof(anyBytes(4, 1), fc.constantFrom(...EDGES, ...words));
  const count = fc.integer({ min: 1, max: 40 });
  const changeByte = (change) => (rest) => rest && uint(change(rest.charCodeAt(0)) & 0xff, 1) + rest.slice(1);
  return fc.oneof(
    piece.map((text) => (rest) => text + rest),
    piece.map((text) => (rest) => text + rest.slice(text.length)),
    fc.nat(7).map((bit) => changeByte((byte) => byte ^ (1 << bit))),
    fc.constantFrom(-1, 1).map((step) => changeByte((byte) => byte + step)),
    count.map((length) => (rest) => rest.slice(length)),
    count.map((length) => (rest) => rest.slice(0, length) + rest),
    fc.constant(() => ""),
  );
}

/** A well-made input with a few changes, or none. `words` are bytes that mean something to the parser. */
export function mutated(wellMade, words = []) {
  const apply = (text, [place, change]) => {
    const at = place % (text.length + 1);
    return text.slice(0, at) + change(text.slice(at));
  };
  const edits = fc.array(fc.tuple(position, changes(words)), { maxLength: 3 });
  return fc.tuple(wellMade, edits).map(([text, list]) => list.reduce(apply, text));
}

/** The sizes of reads, which are used in turn and again. */
export const readSizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 10 }), fc.integer({ min: 1, max: 400 })), {
  minLength: 1,
  maxLength: 6,
});

export function split(bytes, sizes) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1).length) {
    pieces.push(bytes.subarray(at, at + sizes[pieces.length % sizes.length]));
  }
  return pieces;
}

/** Hands over a piece as a transport does: amid other bytes, in a buffer that is then used again. */
export function lend(piece, read) {
  const buffer = Buffer.concat([bytesOf("\r\n\n"), piece, bytesOf("\r\n\r\n")]);
  const result = read(buffer, 3, 3 + piece.length);
  buffer.fill(0xee);
  return result;
}

/** For a parser that is shown all that has come so far: its first verdict, or undefined if it never gives one. */
export function firstVerdict(bytes, sizes, parse) {
  let length = 0;
  for (const piece of split(bytes, sizes)) {
    length += piece.length;
    const verdict = parse(bytes.subarray(0, length));
    if (verdict !== undefined) return verdict;
  }
  return undefined;
}
