import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { connect as connectHttp2 } from "node:http2";
import { addAbortSignal, type Readable } from "node:stream";
import { connect, type TLSSocket } from "node:tls";
import { BenchError } from "./errors.js";
import { CIPHER, type Tls } from "./tls.js";

type Headers = Readonly<Record<string, string>>;

interface Answer {
  readonly status: number | undefined;
  readonly headers: IncomingHttpHeaders;
  /** The connection closes with it. */
  readonly body: Readable;
}

/** One GET on a connection of its own. The signal bounds the body too. */
export async function ask(url: URL, tls: Tls | undefined, signal: AbortSignal, headers: Headers = {}): Promise<Answer> {
  const socket = tls && (await handshake(url, tls, signal));
  if (socket?.alpnProtocol === "h2") return askOverHttp2(url, socket, signal, headers);
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const connection = socket ? { createConnection: () => socket } : { agent: false };
    get(`http://${url.host}${url.pathname}${url.search}`, { ...connection, headers, signal }, resolve).on(
      "error",
      reject,
    );
  });
  return { status: response.statusCode, headers: response.headers, body: response };
}

/** Fails unless the server agrees to what the scenario claims to measure. */
async function handshake({ hostname, port }: URL, tls: Tls, signal: AbortSignal): Promise<TLSSocket> {
  const ca = readFileSync(tls.certificateFile);
  const socket = connect({ host: hostname, port: Number(port), ca, ALPNProtocols: [tls.protocol] });
  await once(addAbortSignal(signal, socket), "secureConnect");
  const agreed = `${socket.alpnProtocol || "http/1.1"} with ${socket.getCipher().standardName}`;
  const wanted = `${tls.protocol} with ${CIPHER}`;
  if (agreed === wanted) return socket;
  socket.destroy();
  throw new BenchError(`the server chose ${agreed}, not ${wanted}`);
}

function askOverHttp2(url: URL, socket: TLSSocket, signal: AbortSignal, sent: Headers): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const session = connectHttp2(url.origin, { createConnection: () => socket }).on("error", reject);
    const body = session.request({ ...sent, ":path": url.pathname + url.search }, { signal });
    body.on("error", reject).once("response", (headers) => resolve({ status: headers[":status"], headers, body }));
    body.once("close", () => {
      session.close();
      reject(new BenchError("the stream closed without a response"));
    });
  });
}
