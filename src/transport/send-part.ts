import fs from "node:fs";
import { constants } from "node:os";
import type { Addon } from "../system/addon.js";
import type { Pending } from "./transport.js";

export const TRUNCATED = 0;

const { EINVAL, ENOSYS, ENOTSUP } = constants.errno;
const scratch = Buffer.allocUnsafeSlow(128 * 1024);

/** Sends up to `length` of what is pending. Returns how much was taken, TRUNCATED, or an errno. */
export type SendPart = (addon: Addon, fd: number, pending: Pending, length: number, hasMore: boolean) => number;

export const sendPlain: SendPart = (addon, fd, { source, start }, length, hasMore) => {
  if (source instanceof Uint8Array) return addon.send(fd, source, start, length, Number(hasMore));
  if (source.delivery === "sendfile") {
    const sent = addon.sendFile(fd, source.fd, start, length);
    if (sent !== -EINVAL && sent !== -ENOSYS && sent !== -ENOTSUP) return sent;
    source.delivery = "read";
  }
  try {
    const address = source.delivery === "mmap" ? source.mapping() : 0;
    if (address !== 0) {
      // The rest of a truncated file's last page would be sent as zeros.
      return fs.fstatSync(source.fd).size < start + length ? TRUNCATED : addon.sendMapped(fd, address + start, length);
    }
    const read = fs.readSync(source.fd, scratch, 0, Math.min(length, scratch.length), start);
    return read === 0 ? TRUNCATED : addon.send(fd, scratch, 0, read, 0);
  } catch {
    return TRUNCATED;
  }
};

/** A file is always read, whatever its delivery: OpenSSL would fault on the mapping of one that has been truncated. */
export const sendEncrypted: SendPart = (addon, fd, { source, start }, length, hasMore) =>
  source instanceof Uint8Array
    ? addon.tlsSend(fd, source, start, length, Number(hasMore))
    : addon.tlsSendFile(fd, source.fd, start, length);
