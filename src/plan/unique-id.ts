import { randomFillSync } from "node:crypto";

const ID_BYTES = 20;
/** Each call for random bytes costs microseconds, however few it asks for. */
const stock = Buffer.alloc(256 * ID_BYTES);
let at = stock.length;

/** A value for UNIQUE_ID. As in httpd: 27 characters, of which the first encode the time. */
export function newUniqueId(second: number): string {
  if (at === stock.length) {
    randomFillSync(stock);
    at = 0;
  }
  stock.writeUInt32BE(second % 2 ** 32, at);
  at += ID_BYTES;
  return stock.toString("base64url", at - ID_BYTES, at);
}
