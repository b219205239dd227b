/** One check of one member, on a connection of its own. Node's HTTP client cannot speak the HTTP/1.0 that most ask for. */
import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { lowerCase, toText, trim } from "../../http/bytes.js";
import type { Address, Backend, HealthAnswer } from "../proxy/api.js";

const MAX_ANSWER_BYTES = 1 << 20;

function connect({ scheme, host, port, socketPath }: Address, speaksHttp: boolean): net.Socket {
  const target = socketPath === undefined ? { host, port } : { path: toText(socketPath) };
  if (!speaksHttp || (scheme !== "https" && scheme !== "wss")) return net.connect(target);
  // A check carries nothing of a client's. Requests verify the certificate for themselves.
  return tls.connect({ ...target, rejectUnauthorized: false, ...(net.isIP(host) ? {} : { servername: host }) });
}

function requestText({ address, options: { hcmethod = "", hcuri = "" } }: Backend): string {
  const method = hcmethod.replace("11", "");
  const path = hcuri ? `${address.path.replace(/\/$/, "")}/${hcuri.replace(/^\//, "")}` : address.path || "/";
  const line = `${method} ${method === "OPTIONS" ? "*" : path} HTTP/${method === hcmethod ? "1.0" : "1.1"}`;
  return `${line}\r\nHost: ${address.authority}\r\nConnection: close\r\n\r\n`;
}

function unchunk(text: string): string {
  let body = "";
  for (let at = 0; ; ) {
    const start = text.indexOf("\n", at) + 1;
    const size = Number.parseInt(text.slice(at, start), 16);
    if (!(size > 0)) return body;
    body += text.slice(start, start + size);
    at = start + size + 2;
  }
}

/** Undefined until the head is whole. */
function parseAnswer(received: string): HealthAnswer | undefined {
  const text = received.replace(/^(?:HTTP\/1\.1 1\d\d.*?\r\n\r\n)+/s, "");
  const gap = /\r?\n\r?\n/.exec(text);
  if (!gap) return undefined;
  const [line = "", ...lines] = text.slice(0, gap.index).split("\n");
  const status = Number(/^HTTP\/\d\.\d (\d{3})/.exec(line)?.[1]);
  if (!status) throw new Error("the answer is not HTTP");
  const fields = new Map<string, string>();
  for (const field of lines) {
    const colon = field.indexOf(":");
    fields.set(lowerCase(field.slice(0, colon)), trim(field.slice(colon + 1)));
  }
  const rest = text.slice(gap.index + gap[0].length);
  return { status, fields, body: fields.has("transfer-encoding") ? unchunk(rest) : rest };
}

async function readAnswer(socket: net.Socket, needsBody: boolean): Promise<HealthAnswer> {
  let text = "";
  let answer: HealthAnswer | undefined;
  for await (const piece of socket.setEncoding("latin1")) {
    text += piece;
    answer = parseAnswer(text);
    if (answer && (!needsBody || answer.body.length >= Number(answer.fields.get("content-length")))) break;
    if (text.length > MAX_ANSWER_BYTES) break;
  }
  if (!answer) throw new Error("no answer came");
  return answer;
}

/** Rejects with the reason if the member is not well. */
export async function probe(backend: Backend, timeoutMs: number): Promise<void> {
  const { hcmethod = "", healthTest } = backend.options;
  const socket = connect(backend.address, hcmethod !== "TCP");
  const timer = setTimeout(() => socket.destroy(new Error("the check timed out")), timeoutMs);
  try {
    await once(socket, "connect");
    if (hcmethod === "TCP") return;
    socket.write(requestText(backend), "latin1");
    const answer = await readAnswer(socket, healthTest !== undefined && hcmethod.startsWith("GET"));
    if (healthTest ? !healthTest(answer) : answer.status >= 400)
      throw new Error(`status ${answer.status}${healthTest ? ", and hcexpr does not hold" : ""}`);
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}
