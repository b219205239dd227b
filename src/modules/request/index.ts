import { DECLINED, defineModule, type Request, type Verdict } from "../../api/index.js";
import { joinBytes } from "../../http/bytes.js";

const NOTHING = new Uint8Array(0);

function refuse(request: Request, maxBytes: number): number {
  request.log("error", "request", `AH01412: the request's body is larger than KeptBodySize, ${maxBytes} bytes`);
  return 413;
}

async function keep(request: Request, maxBytes: number): Promise<Verdict> {
  if (Number(request.headersIn.get("Content-Length")) > maxBytes) return refuse(request, maxBytes);
  const pieces: Uint8Array[] = [];
  let totalBytes = 0;
  for await (const piece of request.readBody()) {
    totalBytes += piece.length;
    if (totalBytes > maxBytes) return refuse(request, maxBytes);
    pieces.push(piece);
  }
  request.keptBody = joinBytes(pieces);
  return DECLINED;
}

/** Whether the client sent a body, and it is still there to be read. */
function isUnread({ inputs, exchange, status }: Request): boolean {
  const wasSent = inputs.read(":transfer-encoding") !== undefined || Number(inputs.read(":content-length")) > 0;
  return wasSent && status !== 413 && !exchange.hasRunErrand;
}

export default defineModule<{ readonly maxBytes: number }>({
  name: "request",
  summary: "Keeps a request's body for the scripts that a page includes.",
  idlesByDefault: true,
  defaults: { maxBytes: 0 },
  directives: {
    KeptBodySize: {
      summary:
        "Holds a body of up to this size in memory, and answers 413 to a larger one. Every subrequest gets it, and " +
        "`include virtual` uses the request's method. An error document gets it if the request was refused before " +
        "its handler. 0 keeps nothing.",
      syntax: "bytes",
      default: "0",
      context: "directory",
      override: [],
      read: (args) => ({ maxBytes: args.exactInteger() }),
    },
  },
  // After the input filters.
  order: { insertFilters: 40 },
  insertFilters(request, { maxBytes }) {
    // A per-directory rewrite is on its way to another URL, whose settings count.
    if (maxBytes === 0 || request.main || request.keptBody || request.handler === "redirect-handler") return DECLINED;
    if (isUnread(request)) return keep(request, maxBytes);
    request.keptBody = NOTHING;
    return DECLINED;
  },
});
