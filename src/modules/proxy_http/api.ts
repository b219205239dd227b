/** What health checks and the protocols that answer as HTTP does may use of mod_proxy_http. */
export { accept, uploadOf } from "./exchange.js";
export { default as proxyHttp } from "./index.js";
export type { Settings as HttpSettings } from "./settings.js";
export { tlsFor } from "./tls.js";
