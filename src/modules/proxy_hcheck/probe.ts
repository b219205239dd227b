/** One check of one member, which the listener carries out on a connection of its own. */
import type { Errand, ThreadContext } from "../../api/index.js";
import { asBuffer, lowerCase } from "../../http/bytes.js";
import { type Backend, describeBackend, endpointOf, USUAL_HEAD_BYTES } from "../proxy/api.js";
import { type HttpSettings, tlsFor } from "../proxy_http/api.js";

export interface Check {
  readonly backend: Backend;
  readonly timeoutMs: number;
  readonly sourceHost: string | undefined;
  /** The SSLProxy settings. */
  readonly http: HttpSettings;
}

const MAX_CONTENT_BYTES = 1 << 20;

function linesOf({ address, options: { hcmethod = "", hcuri = "" } }: Backend, method: string): string {
  const path = hcuri ? `${address.path.replace(/\/$/, "")}/${hcuri.replace(/^\//, "")}` : address.path || "/";
  const line = `${method} ${method === "OPTIONS" ? "*" : path} HTTP/${method === hcmethod ? "1.0" : "1.1"}`;
  return `${line}\r\nHost: ${address.authority}\r\nConnection: close\r\n`;
}

function errandFor(
  { listener }: ThreadContext,
  { backend, timeoutMs, sourceHost, http }: Check,
  method: string,
): Errand {
  const { scheme, host } = backend.address;
  const isSecure = method !== "TCP" && (scheme === "https" || scheme === "wss");
  if (isSecure && !http.allowsTls) throw new Error("it needs SSLProxyEngine On");
  return {
    upstream: {
      name: describeBackend(backend),
      endpoint: endpointOf(backend, timeoutMs, sourceHost),
      // As in httpd, the name is not checked: under ProxyPreserveHost only a request knows which to expect.
      tls: isSecure ? tlsFor(listener, { ...http, checksName: false }, host) : undefined,
      // A pool of its own, so that a member that is at its max= is still checked.
      pool: {
        key: `check ${backend.id}`,
        minIdle: 0,
        maxIdle: 0,
        ttlMs: undefined,
        max: undefined,
        acquireMs: timeoutMs,
      },
      mayReuse: false,
      keepsConnection: false,
      timeoutMs,
      maxHeadBytes: backend.options.responseFieldBytes || USUAL_HEAD_BYTES,
      state: undefined,
    },
    message: { protocol: "http", lines: [linesOf(backend, method)], tunnelIdleMs: undefined },
    method,
    sendsBody: false,
    maxBodyBytes: 0,
    prefetches: "never",
    forwardsExpectation: false,
    passesInterim: false,
  };
}

/** Rejects with the reason if the member is not well. */
export async function probe(context: ThreadContext, check: Check): Promise<void> {
  const { hcmethod = "", healthTest } = check.backend.options;
  const method = hcmethod.replace("11", "");
  const { fault, reply, content } = await context.listener.probe({
    errand: errandFor(context, check, method),
    extent: method === "TCP" ? "connection" : method === "CPING" ? "cping" : "request",
    maxContentBytes: healthTest && method === "GET" ? MAX_CONTENT_BYTES : 0,
  });
  if (fault !== undefined) throw new Error(fault);
  if (!reply) return;
  const { status, names, values } = reply;
  const fields = new Map(names.map((name, at) => [lowerCase(name), values[at] as string]));
  const body = content ? asBuffer(content).toString("latin1") : "";
  if (healthTest ? !healthTest({ status, fields, body }) : status >= 400)
    throw new Error(`status ${status}${healthTest ? ", and hcexpr does not hold" : ""}`);
}
