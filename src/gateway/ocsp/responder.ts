import http from "node:http";
import https from "node:https";

/** In TLS 1.3 a staple travels in an extension, which holds less than 64 KiB. */
const MAX_RESPONSE_BYTES = 60 * 1024;

interface Query {
  /** For the whole exchange. */
  readonly timeoutMs: number;
  /** The directive that sets it. */
  readonly timeoutName: string;
  readonly signal?: AbortSignal;
  readonly proxyUrl?: string;
}

/** Posts a request (RFC 6960 §A.1), and resolves to the answer's content. */
export function askResponder(url: string, body: Buffer, query: Query): Promise<Buffer> {
  const { timeoutMs, timeoutName, signal, proxyUrl } = query;
  return new Promise((resolve, reject) => {
    const { host, href } = new URL(url);
    const headers = { Host: host, "Content-Type": "application/ocsp-request", "Content-Length": body.length };
    const request = (/^https:/i.test(proxyUrl ?? url) ? https : http).request(proxyUrl ?? url, {
      method: "POST",
      headers,
      agent: false,
      signal,
      ...(proxyUrl && { path: href }),
    });
    const fail = (cause: string): void => {
      reject(new Error(cause));
      request.destroy();
    };
    const timer = setTimeout(() => fail(`it did not answer within ${timeoutName}`), timeoutMs);
    request.on("close", () => {
      clearTimeout(timer);
      setImmediate(fail, "its answer was cut short");
    });
    request.on("error", reject);
    request.on("response", (response) => {
      if (response.statusCode !== 200) return fail(`it answered with status ${response.statusCode}`);
      const pieces: Buffer[] = [];
      let bytes = 0;
      response.on("data", (piece: Buffer) => {
        bytes += piece.length;
        if (bytes > MAX_RESPONSE_BYTES) fail(`its answer is longer than ${MAX_RESPONSE_BYTES} bytes`);
        else pieces.push(piece);
      });
      response.on("end", () => resolve(Buffer.concat(pieces)));
    });
    request.end(body);
  });
}
