import http from "node:http";
import https from "node:https";

/** In TLS 1.3 a staple travels in an extension, which holds less than 64 KiB. */
const MAX_RESPONSE_BYTES = 60 * 1024;

/** Posts a request (RFC 6960 §A.1), and resolves to the answer's content. `timeoutMs` is for the whole exchange. */
export function askResponder(url: string, body: Buffer, timeoutMs: number, signal: AbortSignal): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const headers = { "Content-Type": "application/ocsp-request", "Content-Length": body.length };
    const request = (/^https:/i.test(url) ? https : http).request(url, {
      method: "POST",
      headers,
      agent: false,
      signal,
    });
    const fail = (cause: string): void => {
      reject(new Error(cause));
      request.destroy();
    };
    const timer = setTimeout(() => fail("it did not answer within SSLStaplingResponderTimeout"), timeoutMs);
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
