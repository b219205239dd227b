import { type Arguments, append, defineModule, type Errand, type Module, OK, type Request } from "../../api/index.js";
import { CONNECT, connectLines, PROXY_SCHEMES, type Route, type Scheme, timeoutOf, upstreamOf } from "../proxy/api.js";
import { accept } from "../proxy_http/api.js";

type PortRange = readonly [first: number, last: number];

interface Settings {
  readonly ports: readonly PortRange[];
}

/** Those of https and snews. */
const USUAL_PORTS: readonly PortRange[] = [
  [443, 443],
  [563, 563],
];

function readRange(args: Arguments): PortRange {
  const word = args.word();
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(word) ?? args.fail(`"${word}" is not a port or a range`);
  return [Number(first), Number(last)];
}

function describe(request: Request, route: Route): Errand | number {
  const { port, authority } = route.backend.address;
  const { ports } = request.settings(connect);
  if (!(ports.length > 0 ? ports : USUAL_PORTS).some(([first, last]) => first <= port && port <= last)) {
    request.log(
      "error",
      "proxy_connect",
      `AH00898: CONNECT to ${authority} is blocked, as AllowCONNECT lacks its port`,
    );
    return 403;
  }
  return {
    upstream: upstreamOf(request, route, { tls: undefined, keepsConnection: false }),
    message: {
      protocol: "http",
      isConnect: true,
      lines: route.hop.remote ? [connectLines(request, route)] : [],
      tunnelIdleMs: timeoutOf(request, route),
      forbidsHalfClose: request.env.has("proxy-nohalfclose"),
    },
    method: "CONNECT",
    sendsBody: false,
    maxBodyBytes: 0,
    prefetches: "never",
    forwardsExpectation: false,
    passesInterim: false,
  };
}

const scheme: Scheme = {
  describe,
  accept(request, route, answer) {
    // The next proxy has refused.
    if (answer.status >= 300 || answer.status < 200) return accept(request, route, answer);
    request.reason = "Connection Established";
    request.contentType = undefined;
    request.filters = [];
    request.body = answer.body;
    return OK;
  },
};

const connect: Module<Settings> = defineModule<Settings>({
  name: "proxy_connect",
  summary:
    "Lets the forward proxy's clients open tunnels by CONNECT, as they do for https. One that is idle for ProxyTimeout is closed.",
  isOnDemand: "handlers",
  defaults: { ports: [] },
  merge: { ports: append },
  directives: {
    AllowCONNECT: {
      summary: "The ports that tunnels may lead to.",
      syntax: "port[-port] ...",
      default: "443 563",
      context: "server",
      read: (args) => ({ ports: args.oneOrMore(() => readRange(args)) }),
    },
  },
  provides: [PROXY_SCHEMES.provide(CONNECT, scheme)],
});

export default connect;
