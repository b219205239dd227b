/**
 * "Unix crypt using SHA-256 and SHA-512" (Drepper, 2007). The libraries for it take only UTF-8, and cannot pause
 * between rounds.
 */
import { createHash } from "node:crypto";
import { toBuffer } from "../../http/bytes.js";

const ALPHABET = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const DEFAULT_ROUNDS = 5000;
const NOTHING = Buffer.alloc(0);

type Digest = (...parts: Buffer[]) => Buffer;

/** The specification's step 22: bytes a third of the digest apart go together, in a rotating order. */
function encode(digest: Buffer): string {
  const third = Math.floor(digest.length / 3);
  const turn = digest.length === 32 ? 2 : 1;
  const digits = (value: number, count: number): string =>
    Array.from({ length: count }, (_, place) => ALPHABET[(value >> (6 * place)) & 63]).join("");
  let text = "";
  for (let group = 0; group < third; group++) {
    const byte = (place: number): number => digest.readUInt8(group + third * ((place + turn * group) % 3));
    text += digits((byte(0) << 16) | (byte(1) << 8) | byte(2), 4);
  }
  const left = digest.length - 3 * third;
  return text + digits(digest.readUIntLE(3 * third, left), left + 1);
}

/** Steps 1 to 12. */
function firstDigest(digest: Digest, key: Buffer, salt: Buffer): Buffer {
  const alternate = digest(key, salt, key);
  const parts = [key, salt, Buffer.alloc(key.length, alternate)];
  for (let bits = key.length; bits > 0; bits >>= 1) parts.push(bits & 1 ? alternate : key);
  return digest(...parts);
}

/** Hashes a password with the algorithm, rounds and salt of `hash`. */
export function* shaCrypt(password: string, hash: string): Generator<void, string> {
  const [setting = "", id, rounds = DEFAULT_ROUNDS, saltText = ""] =
    /^\$(.)\$(?:rounds=(\d+)\$)?([^$]*)\$/.exec(hash) ?? [];
  const digest: Digest = (...parts) =>
    createHash(id === "5" ? "sha256" : "sha512")
      .update(Buffer.concat(parts))
      .digest();
  const stretch = (bytes: Buffer, times: number): Buffer =>
    Buffer.alloc(bytes.length, digest(...Array<Buffer>(times).fill(bytes)));

  let state = firstDigest(digest, toBuffer(password), toBuffer(saltText));
  const key = stretch(toBuffer(password), password.length);
  const salt = stretch(toBuffer(saltText), 16 + state.readUInt8(0));
  for (let round = 0; round < Number(rounds); round++) {
    const [first, last] = round % 2 ? [key, state] : [state, key];
    state = digest(first, round % 3 ? salt : NOTHING, round % 7 ? key : NOTHING, last);
    if (round % 512 === 0) yield;
  }
  return setting + encode(state);
}
