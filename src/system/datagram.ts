import { toBuffer } from "../http/bytes.js";
import type { Addon } from "./addon.js";

/**
 * Sends to a local socket, which Node cannot do. Takes byte strings; a path that starts with "@" is an abstract name.
 * Returns a negative errno if it fails, which is WOULD_BLOCK if the receiver's queue stays full for `waitMs`.
 */
export const sendDatagram = (addon: Addon, path: string, text: string, waitMs = 0): number =>
  addon.sendDatagram(toBuffer(path.replace(/^@/, "\0")), toBuffer(text), waitMs);
