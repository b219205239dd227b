/** Mends a response's head before undici reads it, so that a worker accepts the same heads as the listener. */
import type { Socket } from "node:net";
import { toBuffer } from "../../http/bytes.js";
import { mayBeHttp, tidyHead } from "../../http/response-tidy.js";

const INTERIM = /^HTTP\/1\.\d 1(?!01)/;
/** undici takes it for an error. */
const CONTINUE = /^HTTP\/1\.\d 100\s/;
const NOTHING = Buffer.alloc(0);

/** 0 if the blank line has not come. */
function headLength(bytes: Buffer): number {
  for (let at = bytes.indexOf(10); at >= 0; at = bytes.indexOf(10, at + 1)) {
    const next = bytes[at + 1] === 13 ? at + 2 : at + 1;
    if (bytes[next] === 10) return next + 1;
  }
  return 0;
}

/** Lasts until the final head has passed. What is too long or is not HTTP is handed on, for undici to refuse. */
export function tidyNextHead(socket: Socket, maxBytes: number, onBegin: () => void): void {
  let held: Buffer = NOTHING;
  const finish = (rest: Buffer): Buffer => {
    socket.off("readable", onReadable);
    return rest;
  };
  /** Returns the bytes that undici may see. */
  const mend = (bytes: Buffer): Buffer => {
    const interim: Buffer[] = [];
    held = bytes;
    for (let length = headLength(held); length > 0 && length <= maxBytes; length = headLength(held)) {
      const written = held.toString("latin1", 0, length);
      const head = tidyHead(written);
      const isFinal = !INTERIM.test(head);
      if (isFinal && head === written && held === bytes) return finish(bytes);
      held = held.subarray(length);
      if (isFinal) return finish(Buffer.concat([...interim, toBuffer(head), held]));
      if (!CONTINUE.test(head)) interim.push(toBuffer(head));
    }
    const isHopeless = held.length > maxBytes || !mayBeHttp(held.toString("latin1", 0, 8));
    return Buffer.concat(isHopeless ? [...interim, finish(held)] : interim);
  };
  const onReadable = (): void => {
    let bytes = held;
    for (let piece = socket.read(); piece; piece = socket.read())
      bytes = bytes.length === 0 ? piece : Buffer.concat([bytes, piece]);
    if (bytes === held) return;
    onBegin();
    const mended = mend(bytes);
    if (mended.length > 0) socket.unshift(mended);
  };
  // undici reads on the same event, so this must come first.
  socket.prependListener("readable", onReadable);
}
