import https from "node:https";
import acme from "acme-client";
import { HttpsProxyAgent } from "https-proxy-agent";
import { VERSION } from "../../../../config/version.js";
import type { Route } from "../tasks.js";

const TIMEOUT_MS = 30_000;
const MAX_ANSWER_BYTES = 1 << 20;

/** The library gives an agent's own options only to the proxy. */
class Tunnel extends HttpsProxyAgent<string> {
  trusted: string | undefined;

  override connect(...[request, options]: Parameters<HttpsProxyAgent<string>["connect"]>) {
    return super.connect(request, { ...options, ca: this.trusted } as typeof options);
  }
}

export interface Directory {
  readonly renewalInfo?: string;
  readonly meta?: { readonly profiles?: Readonly<Record<string, string>> };
}

export const fetchJson = async <Value>(url: string): Promise<Value> => (await acme.axios.get(url)).data;

/** Sets up the library's requests, and returns the authority's directory (RFC 8555 §7.1.1). */
export async function reach({ authority, trusted, proxy, proxyTrusted }: Route): Promise<Directory> {
  const { defaults, interceptors } = acme.axios;
  // These repeat a request that fails, and then lose the cause. The supervisor has its own back-off.
  interceptors.request.clear();
  interceptors.response.clear();
  const tunnel = proxy === undefined ? undefined : Object.assign(new Tunnel(proxy, { ca: proxyTrusted }), { trusted });
  Object.assign(defaults, { timeout: TIMEOUT_MS, maxContentLength: MAX_ANSWER_BYTES, proxy: false });
  Object.assign(defaults, { httpAgent: tunnel, httpsAgent: tunnel ?? new https.Agent({ ca: trusted }) });
  defaults.headers.common["User-Agent"] = `Pinion/${VERSION} ${defaults.headers.common["User-Agent"]}`;
  const directory = await fetchJson<Directory>(authority);
  if (typeof directory !== "object" || !directory) throw new Error("what it sent is not an ACME directory");
  return directory;
}
