/** Encodes responses' fields without the dynamic table, so that one block serves on every connection (RFC 7541). */
import { trim } from "../bytes.js";
import { CONNECTION_SPECIFIC, STATIC_TABLE } from "./field.js";
import { huffmanLength, putHuffman } from "./huffman.js";

/** §6.3: the dynamic table's size is now 0. */
export const EMPTY_TABLE = 0x20;

const DROPPED = new Set([...CONNECTION_SPECIFIC, "te", "http2-settings"]);
const nameIndexes = new Map(STATIC_TABLE.map(({ name }, at) => [name, at + 1]));
const statusIndexes = new Map(
  STATIC_TABLE.flatMap(({ name, value }, at) => (name === ":status" ? [[value, at + 1] as const] : [])),
);
/** The most that a field takes besides its name and value: an index and two lengths. */
const MAX_FRAMING_BYTES = 12;

function putInteger(into: Buffer, start: number, flag: number, mask: number, value: number): number {
  let at = start;
  into[at++] = flag | Math.min(value, mask);
  if (value < mask) return at;
  let rest = value - mask;
  for (; rest >= 128; rest >>= 7) into[at++] = rest | 128;
  into[at++] = rest;
  return at;
}

function putText(into: Buffer, start: number, text: string, mayCode: boolean): number {
  const codedLength = mayCode ? huffmanLength(text) : text.length;
  if (codedLength < text.length) return putHuffman(into, putInteger(into, start, 128, 127, codedLength), text);
  const at = putInteger(into, start, 0, 127, text.length);
  return at + into.write(text, at, "latin1");
}

/** From header lines to HTTP/2's names and values. As in httpd, repeated fields are joined, but for cookies. */
export function listOf(status: number | undefined, lines: string): [name: string, value: string][] {
  const list: [string, string][] = status === undefined ? [] : [[":status", String(status)]];
  const byName = new Map<string, [string, string]>();
  for (const line of lines.split("\r\n")) {
    const colon = line.indexOf(":");
    const name = line.slice(0, colon).toLowerCase();
    if (colon < 0 || DROPPED.has(name)) continue;
    const field: [string, string] = [name, trim(line.slice(colon + 1))];
    const earlier = name === "set-cookie" ? undefined : byName.get(name);
    if (!earlier) {
      byName.set(name, field);
      list.push(field);
    } else if (field[1] !== "") earlier[1] += `${earlier[1] === "" ? "" : ", "}${field[1]}`;
  }
  return list;
}

/** A value to be changed later is left uncoded: `offsets` has its position as a key, and receives where it begins. */
export function encodeBlock(list: readonly (readonly [string, string])[], offsets?: Map<number, number>): Buffer {
  const room = list.reduce((sum, [name, value]) => sum + name.length + value.length + MAX_FRAMING_BYTES, 0);
  const block = Buffer.allocUnsafe(room);
  let at = 0;
  for (const [position, [name, value]] of list.entries()) {
    const whole = name === ":status" ? statusIndexes.get(value) : undefined;
    if (whole !== undefined) {
      at = putInteger(block, at, 128, 127, whole);
      continue;
    }
    const index = nameIndexes.get(name) ?? 0;
    at = putInteger(block, at, 0, 15, index);
    if (index === 0) at = putText(block, at, name, true);
    at = putText(block, at, value, !offsets?.has(position));
    if (offsets?.has(position)) offsets.set(position, at - value.length);
  }
  return block.subarray(0, at);
}
