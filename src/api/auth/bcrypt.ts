/**
 * bcrypt (Provos and Mazières, 1999). The portable libraries either take only UTF-8, where htpasswd hashes any bytes,
 * or cannot pause between rounds.
 */
import { toBuffer } from "../../http/bytes.js";

const SUBKEYS = 18;
/** Blowfish's subkeys, then its four S-boxes. */
const STATE_WORDS = SUBKEYS + 4 * 256;
const SETTING_LENGTH = "$2y$05$".length;
const SALT_DIGITS = 22;
const ALPHABET = "./ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
const BASE64 = `${ALPHABET.slice(2)}+/`;
const NO_SALT = new Int32Array(4);

let initialState: Int32Array | undefined;

const translate = (text: string, from: string, to: string): string =>
  Array.from(text, (digit) => to[from.indexOf(digit)] ?? "").join("");

/** The first `count` big-endian words of the bytes, repeated without end. */
function wordsOf(bytes: Buffer, count: number): Int32Array {
  const stream = Buffer.alloc(4 * count, bytes);
  return Int32Array.from({ length: count }, (_, index) => stream.readInt32BE(4 * index));
}

/** Blowfish starts from the fraction of π, which is 16 atan(1/5) − 4 atan(1/239). */
function fractionOfPi(): Int32Array {
  const guardBits = 64;
  const one = 1n << BigInt(32 * STATE_WORDS + guardBits);
  const atanOfInverse = (x: bigint): bigint => {
    let sum = 0n;
    for (let power = one / x, odd = 1n; power !== 0n; power /= -x * x, odd += 2n) sum += power / odd;
    return sum;
  };
  const pi = 16n * atanOfInverse(5n) - 4n * atanOfInverse(239n);
  return wordsOf(Buffer.from(pi.toString(16).slice(1), "hex"), STATE_WORDS);
}

const at = (words: Int32Array, index: number): number => words[index] as number;

function mix(state: Int32Array, half: number): number {
  const sum = at(state, SUBKEYS + (half >>> 24)) + at(state, SUBKEYS + 256 + ((half >>> 16) & 255));
  return ((sum ^ at(state, SUBKEYS + 512 + ((half >>> 8) & 255))) + at(state, SUBKEYS + 768 + (half & 255))) | 0;
}

/** Writes the encrypted block to `into`, at `offset`. */
function encrypt(state: Int32Array, high: number, low: number, into: Int32Array, offset: number): void {
  let left = high ^ at(state, 0);
  let right = low;
  for (let round = 1; round < 17; round += 2) {
    right ^= mix(state, left) ^ at(state, round);
    left ^= mix(state, right) ^ at(state, round + 1);
  }
  into[offset] = right ^ at(state, 17);
  into[offset + 1] = left;
}

function expandKey(state: Int32Array, key: Int32Array, salt: Int32Array): void {
  for (let index = 0; index < SUBKEYS; index++) state[index] = at(state, index) ^ at(key, index);
  encrypt(state, at(salt, 0), at(salt, 1), state, 0);
  for (let index = 2; index < STATE_WORDS; index += 2) {
    const high = at(state, index - 2) ^ at(salt, index & 2);
    encrypt(state, high, at(state, index - 1) ^ at(salt, (index & 2) + 1), state, index);
  }
}

function checksum(state: Int32Array): string {
  const text = wordsOf(toBuffer("OrpheanBeholderScryDoubt"), 6);
  for (let step = 0; step < 64 * 3; step++) {
    const offset = 2 * (step % 3);
    encrypt(state, at(text, offset), at(text, offset + 1), text, offset);
  }
  const bytes = Buffer.alloc(24);
  for (const [index, word] of text.entries()) bytes.writeInt32BE(word, 4 * index);
  return translate(bytes.toString("base64", 0, 23), BASE64, ALPHABET);
}

/** Hashes a password with the cost and salt of `hash`. */
export function* bcrypt(password: string, hash: string): Generator<void, string> {
  const setting = hash.slice(0, SETTING_LENGTH + SALT_DIGITS);
  const salt = wordsOf(Buffer.from(translate(setting.slice(SETTING_LENGTH), ALPHABET, BASE64), "base64"), SUBKEYS);
  const key = wordsOf(toBuffer(`${password}\0`), SUBKEYS);
  initialState ??= fractionOfPi();
  const state = initialState.slice();
  expandKey(state, key, salt);
  for (let rounds = 2 ** Number(hash.slice(4, 6)); rounds > 0; rounds--) {
    expandKey(state, key, NO_SALT);
    expandKey(state, salt, NO_SALT);
    if (rounds % 32 === 1) yield;
  }
  return setting + checksum(state);
}
