/** HPACK's Huffman code (RFC 7541 §5.2). It is canonical, so the lengths in Appendix B determine it. */

import { textIn } from "../bytes.js";

const END_OF_STRING = 256;

/** The symbols of each length in bits, in ascending order. */
const SYMBOLS_BY_LENGTH: Readonly<Record<number, string>> = {
  5: "012aceiost",
  6: " %-./3456789=A_bdfghlmnpru",
  7: ":BCDEFGHIJKLMNOPQRSTUVWYjkqvwxyz",
  8: "&*,;XZ",
  10: '!"()?',
  11: "'+|",
  12: "#>",
  13: "\0$@[]~",
  14: "^}",
  15: "<`{",
  19: "\\\xc3\xd0",
  20: "\x80\x82\x83\xa2\xb8\xc2\xe0\xe2",
  21: "\x99\xa1\xa7\xac\xb0\xb1\xb3\xd1\xd8\xd9\xe3\xe5\xe6",
  22: "\x81\x84\x85\x86\x88\x92\x9a\x9c\xa0\xa3\xa4\xa9\xaa\xad\xb2\xb5\xb9\xba\xbb\xbd\xbe\xc4\xc6\xe4\xe8\xe9",
  23: "\x01\x87\x89\x8a\x8b\x8c\x8d\x8f\x93\x95\x96\x97\x98\x9b\x9d\x9e\xa5\xa6\xa8\xae\xaf\xb4\xb6\xb7\xbc\xbf\xc5\xe7\xef",
  24: "\t\x8e\x90\x91\x94\x9f\xab\xce\xd7\xe1\xec\xed",
  25: "\xc7\xcf\xea\xeb",
  26: "\xc0\xc1\xc8\xc9\xca\xcd\xd2\xd5\xda\xdb\xee\xf0\xf2\xf3\xff",
  27: "\xcb\xcc\xd3\xd4\xd6\xdd\xde\xdf\xf1\xf4\xf5\xf6\xf7\xf8\xfa\xfb\xfc\xfd\xfe",
  28: "\x02\x03\x04\x05\x06\x07\b\v\f\x0e\x0f\x10\x11\x12\x13\x14\x15\x17\x18\x19\x1a\x1b\x1c\x1d\x1e\x1f\x7f\xdc\xf9",
  30: "\n\r\x16\u0100",
};
const MAX_LENGTH = 30;

const codes = new Int32Array(END_OF_STRING + 1);
const lengths = new Uint8Array(END_OF_STRING + 1);
const firstCodes = new Int32Array(MAX_LENGTH + 1);
/** For any 8 bits that begin with a whole code: its length times 256, plus its symbol. Otherwise 0. */
const shortCodes = new Uint16Array(256);

for (let length = 1, code = 0; length <= MAX_LENGTH; length++, code *= 2) {
  firstCodes[length] = code;
  for (const char of SYMBOLS_BY_LENGTH[length] ?? "") {
    const symbol = char.charCodeAt(0);
    if (length <= 8) shortCodes.fill(length * 256 + symbol, code << (8 - length), (code + 1) << (8 - length));
    codes[symbol] = code++;
    lengths[symbol] = length;
  }
}

const scratch = Buffer.allocUnsafeSlow(4096);

/** The symbol of more than 8 bits that begins at a bit, or END_OF_STRING if the bytes end first. */
function longSymbol(bytes: Uint8Array, fromBit: number, endBit: number): number {
  for (let bit = fromBit, code = 0; bit < endBit; bit++) {
    const length = bit - fromBit + 1;
    code = 2 * code + (((bytes[bit >> 3] as number) >> (7 - (bit & 7))) & 1);
    const symbol = SYMBOLS_BY_LENGTH[length]?.[code - (firstCodes[length] as number)];
    if (symbol !== undefined) return symbol.charCodeAt(0);
  }
  return END_OF_STRING;
}

/** A byte string, or undefined if the padding is wrong. */
export function decodeHuffman(bytes: Uint8Array, start: number, end: number): string | undefined {
  const room = 2 * (end - start);
  const text = room <= scratch.length ? scratch : Buffer.allocUnsafe(room);
  let length = 0;
  for (let bit = start * 8, endBit = end * 8; bit < endBit; ) {
    const at = bit >> 3;
    const pair = ((bytes[at] as number) << 8) | (at + 1 < end ? (bytes[at + 1] as number) : 255);
    const ahead = (pair >> (8 - (bit & 7))) & 255;
    if (ahead === 255 && endBit - bit < 8) break;
    const short = shortCodes[ahead] as number;
    const symbol = short !== 0 ? short & 255 : longSymbol(bytes, bit, endBit);
    bit += short !== 0 ? short >> 8 : (lengths[symbol] as number);
    if (symbol === END_OF_STRING || bit > endBit) return undefined;
    text[length++] = symbol;
  }
  return textIn(text, 0, length);
}

export function huffmanLength(text: string): number {
  let bits = 7;
  for (let at = 0; at < text.length; at++) bits += lengths[text.charCodeAt(at)] as number;
  return bits >> 3;
}

/** Returns where it stopped. */
export function putHuffman(into: Uint8Array, start: number, text: string): number {
  let at = start;
  let byte = 0;
  let free = 8;
  for (let i = 0; i < text.length; i++) {
    const code = codes[text.charCodeAt(i)] as number;
    let left = lengths[text.charCodeAt(i)] as number;
    for (; left >= free; byte = 0, free = 8) {
      left -= free;
      into[at++] = byte | ((code >> left) & ((1 << free) - 1));
    }
    free -= left;
    byte |= (code & ((1 << left) - 1)) << free;
  }
  if (free < 8) into[at++] = byte | ((1 << free) - 1);
  return at;
}
