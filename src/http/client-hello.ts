/** Finds the server name in a TLS ClientHello (RFC 8446 §4.1.2, RFC 6066 §3), before any of TLS is set up. */

export const TLS_HANDSHAKE = 22;

const RECORD_HEAD_BYTES = 5;
/** Far more than any client sends. What is longer is left to the default server. */
const MAX_HELLO_BYTES = 32 * 1024;
/** So is a hello in more records than this, since every read looks at them all again. */
export const MAX_RECORDS = 64;
/** The message's type and length, the version, and the random bytes. */
const SESSION_ID_AT = 4 + 2 + 32;
const SERVER_NAME = 0;
const PROTOCOLS = 16;

/** The first handshake message, which may be spread over several records. Undefined until it is whole. */
function firstMessage(bytes: Buffer): Buffer | undefined {
  const fragments: Buffer[] = [];
  let at = 0;
  while (at + RECORD_HEAD_BYTES <= bytes.length && bytes[at] === TLS_HANDSHAKE && fragments.length < MAX_RECORDS) {
    const end = at + RECORD_HEAD_BYTES + bytes.readUInt16BE(at + 3);
    fragments.push(bytes.subarray(at + RECORD_HEAD_BYTES, end));
    at = end;
  }
  const message = Buffer.concat(fragments);
  const length = message.length >= 4 ? 4 + message.readUIntBE(1, 3) : Number.POSITIVE_INFINITY;
  const isInterrupted = at + RECORD_HEAD_BYTES <= bytes.length;
  return isInterrupted || message.length >= length ? message.subarray(0, length) : undefined;
}

/** The first name in an extension's list. */
function firstEntry(hello: Buffer, extension: number): string | undefined {
  let at = SESSION_ID_AT;
  at += 1 + hello.readUInt8(at);
  at += 2 + hello.readUInt16BE(at);
  at += 1 + hello.readUInt8(at);
  for (at += 2; at < hello.length; at += 4 + hello.readUInt16BE(at + 2)) {
    if (hello.readUInt16BE(at) !== extension) continue;
    return extension === SERVER_NAME
      ? hello.toString("latin1", at + 9, at + 9 + hello.readUInt16BE(at + 7))
      : hello.toString("latin1", at + 7, at + 7 + hello.readUInt8(at + 6));
  }
  return undefined;
}

/** Undefined until enough has come. A hello that is malformed has no name; refusing it is OpenSSL's business. */
export function parseClientHello(bytes: Buffer): { readonly serverName: string | undefined } | undefined {
  const hello = firstMessage(bytes);
  if (!hello) return bytes.length > MAX_HELLO_BYTES ? { serverName: undefined } : undefined;
  try {
    return { serverName: firstEntry(hello, SERVER_NAME) };
  } catch {
    return { serverName: undefined };
  }
}

/** The first that ALPN offers (RFC 7301 §3.1), in a hello that has come whole. */
export function firstProtocolIn(bytes: Buffer): string | undefined {
  try {
    return firstEntry(firstMessage(bytes) ?? bytes, PROTOCOLS);
  } catch {
    return undefined;
  }
}
