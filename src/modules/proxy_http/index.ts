import { defineModule, type Module, withoutEffect } from "../../api/index.js";
import { PROXY_TLS_DIRECTIVES } from "../../api/tls/proxy-directives.js";
import { describeBackend, PROXY_SCHEMES, type Scheme } from "../proxy/api.js";
import { accept, errandFor, uploadOf } from "./exchange.js";
import { DEFAULTS, type Settings } from "./settings.js";

const plain: Scheme = {
  describe: (request, route) => errandFor(request, route, request.settings(proxyHttp), false),
  upload: uploadOf,
  accept,
};

const secure: Scheme = {
  ...plain,
  describe(request, route) {
    const settings = request.settings(proxyHttp);
    if (settings.allowsTls) return errandFor(request, route, settings, true);
    request.log("error", "proxy_http", `AH01961: ${describeBackend(route.backend)} needs SSLProxyEngine On`);
    return 500;
  },
};

const proxyHttp: Module<Settings> = defineModule<Settings>({
  name: "proxy_http",
  summary:
    "Speaks HTTP/1.1 and WebSocket to upstreams, with or without TLS. Unlike in httpd, a malformed header or lengths that disagree give 502, dates in an obsolete form pass as written, and a reason phrase that is missing or not ASCII becomes the standard one.",
  aliases: ["proxy_wstunnel"],
  isOnDemand: "handlers",
  defaults: DEFAULTS,
  directives: {
    Proxy100Continue: {
      summary: 'Whether the upstream, rather than Pinion, answers "Expect: 100-continue". It has a second to do so.',
      syntax: "On|Off",
      default: "On",
      context: "anywhere",
      read: (args) => ({ forwardsExpectation: args.flag() }),
    },
    ProxyWebsocketIdleTimeout: {
      summary: "How long a WebSocket may carry nothing before it is closed; 0 is for ever.",
      syntax: "seconds",
      default: "ProxyTimeout",
      context: "anywhere",
      read: (args) => ({ tunnelIdleMs: args.durationMs() }),
    },
    ProxyWebsocketFallbackToProxyHttp: withoutEffect("one module serves both.", "On|Off", "anywhere"),
    ...PROXY_TLS_DIRECTIVES,
  },
  provides: [
    PROXY_SCHEMES.provide("http", plain),
    PROXY_SCHEMES.provide("ws", plain),
    PROXY_SCHEMES.provide("https", secure),
    PROXY_SCHEMES.provide("wss", secure),
  ],
});

export default proxyHttp;
