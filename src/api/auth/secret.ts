import fs from "node:fs";

let secret: Uint8Array | undefined;

/** Random bytes that last as long as the process, so the supervisor's outlast a restart. */
export function processSecret(): Uint8Array {
  if (secret) return secret;
  const bytes = new Uint8Array(32);
  try {
    // Loading node:crypto for this would slow every start.
    const fd = fs.openSync("/dev/urandom", "r");
    const isFull = fs.readSync(fd, bytes) === bytes.length;
    fs.closeSync(fd);
    if (!isFull) crypto.getRandomValues(bytes);
  } catch {
    crypto.getRandomValues(bytes);
  }
  secret = bytes;
  return bytes;
}
