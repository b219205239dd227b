/** The hashes that htpasswd writes. Passwords are byte strings, in whatever encoding the client chose. */
import { createHash, timingSafeEqual } from "node:crypto";
import apacheMd5 from "apache-md5";
import desCrypt from "unix-crypt-td-js";
import { toBuffer } from "../../http/bytes.js";
import type { Request } from "../../request/request.js";
import { type Pause, WorkQueue } from "../costly-work.js";
import { bcrypt } from "./bcrypt.js";
import { shaCrypt } from "./sha-crypt.js";
import { SYSTEM_HASH, systemCrypt } from "./system-crypt.js";

/** A costly hash yields every few milliseconds, and returns its text. */
type Work = Generator<void, string>;

type Scheme = readonly [form: RegExp, compute: (password: string, hash: string) => string | Work];

/** The package's types declare a default export, where it assigns to module.exports. */
const md5Crypt = apacheMd5 as unknown as typeof apacheMd5.default;

/** libxcrypt's limit. SHA-crypt's cost grows with the square of the length. */
const MAX_PASSWORD_BYTES = 511;

const SCHEMES: readonly Scheme[] = [
  [/^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z\d]{53}$/, bcrypt],
  [/^\$(apr1|1)\$[^$]{0,8}\$[./A-Za-z\d]{22}$/, md5Crypt],
  [/^\$[56]\$(rounds=[1-9]\d{3,8}\$)?[^$]{0,16}\$[./A-Za-z\d]+$/, shaCrypt],
  [/^\{SHA\}/, (password) => `{SHA}${createHash("sha1").update(password, "latin1").digest("base64")}`],
  [/^[./A-Za-z\d]{13}$/, (password, hash) => desCrypt([...toBuffer(password.slice(0, 8))], hash.slice(0, 2))],
];

const schemeOf = (hash: string): Scheme | undefined => SCHEMES.find(([form]) => form.test(hash));

export const isKnownHash = (hash: string): boolean => schemeOf(hash) !== undefined || SYSTEM_HASH.test(hash);

/** More than one, so that a very costly hash does not hold up the rest. */
const costlyHashes = new WorkQueue<string>("password hashes", 2);

/** Lets the thread's other requests run between slices. */
async function runInSlices(work: Work, pause: Pause): Promise<string> {
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return step.value;
    await pause();
  }
}

function computeHash(request: Request, password: string, hash: string): string | Promise<string> {
  const work = schemeOf(hash)?.[1](password, hash);
  if (typeof work === "string") return work;
  return costlyHashes.share(request, `${hash}:${password}`, (pause) =>
    work ? runInSlices(work, pause) : systemCrypt(request, password, hash),
  );
}

export async function matchesHash(request: Request, password: string, hash: string): Promise<boolean> {
  if (!isKnownHash(hash) || password.length > MAX_PASSWORD_BYTES) return false;
  const computed = await computeHash(request, password, hash);
  return computed.length === hash.length && timingSafeEqual(toBuffer(computed), toBuffer(hash));
}
