/** Max-Forwards and TRACE (RFC 9110 §7.6.2, §9.3.8). */
import { DECLINED, OK, type Request, serverSettings, type Verdict } from "../../api/index.js";

/** NaN if the header is malformed. */
function hopsLeft(request: Request): number | undefined {
  const value = request.headersIn.get("Max-Forwards");
  if (value === undefined) return undefined;
  return /^\+?\d+$/.test(value) ? Math.min(Number(value), Number.MAX_SAFE_INTEGER) : Number.NaN;
}

/** Whether it is a TRACE that this server must answer or refuse itself. */
export const isOwnTrace = (request: Request): boolean =>
  request.method === "TRACE" && (request.settings(serverSettings).trace === "Off" || hopsLeft(request) === 0);

/** Counts this hop. Declines if the request may go on. */
export function countHop(request: Request, maxForwards: number): Verdict {
  const { trace } = request.settings(serverSettings);
  if (request.method === "TRACE" && trace !== "Extended" && Number(request.headersIn.get("Content-Length")) > 0)
    return 413;
  const left = hopsLeft(request);
  if (left === undefined) {
    if (maxForwards >= 0) request.headersIn.set("Max-Forwards", String(maxForwards));
    return DECLINED;
  }
  if (left > 0) {
    request.headersIn.set("Max-Forwards", String(left - 1));
    return DECLINED;
  }
  if (left !== 0 || request.method !== "OPTIONS") return 400;
  request.headersOut.set("Allow", trace === "Off" ? "" : "TRACE");
  return OK;
}
