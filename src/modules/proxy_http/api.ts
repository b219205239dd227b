/** What health checks and the protocols that answer as HTTP does may use of mod_proxy_http. */
export { connect } from "./connect.js";
export { accept, uploadOf } from "./exchange.js";
export { default as proxyHttp } from "./index.js";
export type { Settings as HttpSettings } from "./settings.js";
export { profileOf } from "./tls.js";
