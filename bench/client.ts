import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get, type IncomingHttpHeaders } from "node:http";
import { type ClientHttp2Session, connect as connectHttp2 } from "node:http2";
import type { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import {
  type ConnectionOptions,
  connect,
  createSecureContext,
  type EphemeralKeyInfo,
  type SecureContext,
  type TLSSocket,
} from "node:tls";
import { BenchError } from "./errors.js";
import { CIPHER, GROUP, TLS_VERSION, type Tls } from "./tls.js";

/** The wanted ones come first, since h2o follows the client's order. The others show a server that would stray. */
const OFFER = {
  ciphers: `${CIPHER}:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256:HIGH`,
  ecdhCurve: `${GROUP}:P-256:P-384`,
};

const contexts = new WeakMap<Tls, SecureContext>();

type Headers = Readonly<Record<string, string>>;

interface Answer {
  readonly status: number | undefined;
  readonly headers: IncomingHttpHeaders;
  readonly body: Readable;
}

/** One GET on a connection of its own, which closes with the body. The signal bounds the body too. */
export async function ask(url: URL, tls: Tls | undefined, signal: AbortSignal, headers: Headers = {}): Promise<Answer> {
  if (tls?.protocol === "h2") {
    const session = await openSession(url, tls, signal);
    return askInSession(session, url, signal, headers).finally(() => session.close());
  }
  return askOverHttp1(url, tls && (await handshake(url, tls, signal)), signal, headers);
}

/** Whether the server lets a client skip the full handshake, with whatever its last connection was given. */
export async function resumesSessions(url: URL, tls: Tls, signal: AbortSignal): Promise<boolean> {
  const first = await handshake(url, tls, signal);
  let session: Buffer | undefined;
  first.on("session", (ticket) => {
    session = ticket;
  });
  // TLS 1.3 sends its tickets after the handshake, so they may come with the answer.
  await buffer((await askOverHttp1(url, first, signal, {})).body);
  const second = await secureConnect(url, tls, signal, { session });
  const isResumed = second.isSessionReused();
  second.destroy();
  return isResumed;
}

/** The only certificate that it trusts is the one that every server was given. */
async function secureConnect(url: URL, tls: Tls, signal: AbortSignal, options?: ConnectionOptions): Promise<TLSSocket> {
  const secureContext = contexts.get(tls) ?? createSecureContext({ ...OFFER, ca: readFileSync(tls.certificateFile) });
  contexts.set(tls, secureContext);
  const address = { host: url.hostname, port: Number(url.port) };
  const socket = connect({ ...address, ...options, secureContext, ALPNProtocols: [tls.protocol] });
  await once(socket, "secureConnect", { signal }).catch((error) => {
    socket.destroy();
    throw error;
  });
  return socket;
}

/** Fails unless the server agrees to what the scenario claims to measure. */
async function handshake(url: URL, tls: Tls, signal: AbortSignal): Promise<TLSSocket> {
  const socket = await secureConnect(url, tls, signal);
  const group = (socket.getEphemeralKeyInfo() as EphemeralKeyInfo).name;
  const agreed = `${socket.alpnProtocol || "http/1.1"} with ${socket.getProtocol()}, ${socket.getCipher().standardName} and ${group}`;
  const wanted = `${tls.protocol} with ${TLS_VERSION}, ${CIPHER} and ${GROUP}`;
  if (agreed === wanted) return socket;
  socket.destroy();
  throw new BenchError(`the server chose ${agreed}, not ${wanted}`);
}

function askOverHttp1(url: URL, socket: TLSSocket | undefined, signal: AbortSignal, headers: Headers): Promise<Answer> {
  const connection = socket ? { createConnection: () => socket } : { agent: false };
  return new Promise((resolve, reject) => {
    get(`http://${url.host}${url.pathname}${url.search}`, { ...connection, headers, signal }, (body) =>
      resolve({ status: body.statusCode, headers: body.headers, body }),
    ).on("error", reject);
  });
}

/** The signal bounds only the handshake. A later failure of the session shows in its streams. */
export async function openSession(url: URL, tls: Tls, signal: AbortSignal): Promise<ClientHttp2Session> {
  const socket = await handshake(url, tls, signal);
  return connectHttp2(url.origin, { createConnection: () => socket }).on("error", () => {});
}

export function askInSession(
  session: ClientHttp2Session,
  url: URL,
  signal: AbortSignal,
  sent: Headers,
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const body = session.request({ ...sent, ":path": url.pathname + url.search }, { signal });
    body.on("error", reject).once("response", (headers) => resolve({ status: headers[":status"], headers, body }));
    body.once("close", () => reject(new BenchError("the stream closed without a response")));
  });
}
