/** One check of one member, on a connection of its own. Node's HTTP client cannot speak the HTTP/1.0 that most ask for. */
import type { Socket } from "node:net";
import { lowerCase, trim } from "../../http/bytes.js";
import type { Backend, HealthAnswer } from "../proxy/api.js";
import { connect, type HttpSettings, profileOf } from "../proxy_http/api.js";

export interface Check {
  readonly backend: Backend;
  readonly timeoutMs: number;
  /** The SSLProxy settings. */
  readonly http: HttpSettings;
}

const MAX_ANSWER_BYTES = 1 << 20;

async function open({ backend, timeoutMs, http }: Check): Promise<Socket> {
  const { scheme, host } = backend.address;
  const isSecure = backend.options.hcmethod !== "TCP" && (scheme === "https" || scheme === "wss");
  if (isSecure && !http.allowsTls) throw new Error("it needs SSLProxyEngine On");
  // As in httpd, the name is not checked: under ProxyPreserveHost only a request knows which to expect.
  const tls = isSecure ? profileOf({ ...http, checksName: false }) : undefined;
  return connect({ backend, tls, name: isSecure ? host : "", timeoutMs });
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

async function readAnswer(socket: Socket, needsBody: boolean): Promise<HealthAnswer> {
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
export async function probe(check: Check): Promise<void> {
  const { backend, timeoutMs } = check;
  const { hcmethod = "", healthTest } = backend.options;
  const socket = await open(check);
  const timer = setTimeout(() => socket.destroy(new Error("the check timed out")), timeoutMs);
  try {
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
