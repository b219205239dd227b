/**
 * A nonce is its time, a serial number if its uses are counted, and an HMAC of both under the supervisor's secret. So any
 * child can check one, and only the counted ones need shared memory.
 */
import { createHmac, randomInt, timingSafeEqual } from "node:crypto";
import type { Request } from "../../api/index.js";
import { toBuffer } from "../../http/bytes.js";
import type { Settings } from "./settings.js";

/** A slot holds the highest serial number that has used it and, in these low bits, that one's highest count. */
const COUNT_BITS = 23n;
const MAX_COUNT = 2 ** Number(COUNT_BITS) - 1;
const SLOTS_PER_RECORD = 7;
/** The shared records serve other modules too. */
const MAX_SLOTS = 512 * SLOTS_PER_RECORD;
/** Another request's clock may have been read a little later than this one's. */
const CLOCK_SLACK_MS = 2000;

export const isSameText = (one: string, other: string): boolean =>
  one.length === other.length && timingSafeEqual(toBuffer(one), toBuffer(other));

function cellsOf({ exchange }: Request, name: string): BigInt64Array {
  const { buffer, byteOffset } = exchange.engine.cells.record(`digest ${name}`);
  return new BigInt64Array(buffer, byteOffset, SLOTS_PER_RECORD);
}

const isCounted = ({ checksCount, lifetimeSeconds }: Settings): boolean => checksCount || lifetimeSeconds === 0;

/** Tells this table from one that has not seen a nonce's uses, as after a restart. */
function tableIdOf(request: Request): bigint {
  const header = cellsOf(request, "header");
  if (Atomics.load(header, 0) === 0n) Atomics.compareExchange(header, 0, 0n, BigInt(randomInt(1, 2 ** 47)));
  return Atomics.load(header, 0);
}

function signed(request: Request, settings: Settings, realm: string, stamp: string): string {
  const secret = request.exchange.engine.policy.digestSecret as Uint8Array;
  // A nonce must not pass where its uses would be counted by other rules, or in another slot.
  const table = isCounted(settings) ? [tableIdOf(request), settings.tableBytes, settings.lifetimeSeconds === 0] : "";
  return `${stamp}.${createHmac("sha256", secret).update(`${stamp}\n${table}\n${realm}`).digest("hex").slice(0, 32)}`;
}

export function newNonce(request: Request, settings: Settings, realm: string): string {
  const serial = isCounted(settings) ? Atomics.add(cellsOf(request, "header"), 1, 1n) + 1n : 0n;
  return signed(request, settings, realm, `${request.inputs.nowMs()}.${serial}`);
}

/** A slot only ever rises, so no use passes twice. A nonce that has lost its slot to a later one is stale. */
function recordUse(request: Request, { tableBytes }: Settings, serial: bigint, count: number): boolean {
  const slot = Number(serial % BigInt(Math.min(MAX_SLOTS, Math.floor(tableBytes / 8))));
  const cells = cellsOf(request, String(Math.floor(slot / SLOTS_PER_RECORD)));
  const at = slot % SLOTS_PER_RECORD;
  const use = (serial << COUNT_BITS) | BigInt(count);
  for (let last = Atomics.load(cells, at); last < use; last = Atomics.load(cells, at))
    if (Atomics.compareExchange(cells, at, last, use) === last) return true;
  return false;
}

export const ageMsOf = ({ inputs }: Request, nonce: string): number => inputs.nowMs() - Number.parseInt(nonce, 10);

/** Uses the nonce. Returns why it is stale, if it is. */
export function useNonce(
  request: Request,
  settings: Settings,
  realm: string,
  nonce: string,
  count: number,
): string | undefined {
  const { lifetimeSeconds } = settings;
  const [time, serial = ""] = nonce.split(".");
  if (!isSameText(nonce, signed(request, settings, realm, `${time}.${serial}`)))
    return "AH01776: the nonce is not this server's";
  const ageMs = ageMsOf(request, nonce);
  if (ageMs < -CLOCK_SLACK_MS || (lifetimeSeconds > 0 && ageMs > 1000 * lifetimeSeconds))
    return "AH01778: the nonce has expired";
  if (!isCounted(settings)) return undefined;
  const isNew =
    count > 0 &&
    count <= MAX_COUNT &&
    recordUse(request, settings, BigInt(serial), lifetimeSeconds === 0 ? MAX_COUNT : count);
  return isNew ? undefined : "AH01774: the nonce, or this count of it, has been used";
}
