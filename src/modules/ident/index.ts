import { defineModule, mentions, type Request } from "../../api/index.js";
import { unmapped } from "../../http/subnet.js";
import { askForUser, type Ends } from "./query.js";

interface Settings {
  readonly asks: boolean;
  readonly timeoutMs: number;
}

/** httpd's name for a user that could not be found. */
const UNKNOWN = "unknown";
const MAX_TIMEOUT_SECONDS = 2_000_000;
const SILENCE_REMEMBERED_MS = 60_000;
const MAX_SILENT = 1024;

/**
 * Connections that got no name, and until when they are spared another wait. A name is never kept, as the same ports may
 * be another user's by the next request.
 */
const silent = new Map<string, number>();

async function userAt(request: Request, ends: Ends, timeoutMs: number): Promise<string> {
  const key = Object.values(ends).join(" ");
  const nowMs = request.inputs.nowMs();
  if (nowMs < (silent.get(key) ?? 0)) return UNKNOWN;
  request.beginWaiting(() => {});
  const user = await askForUser(ends, timeoutMs);
  if (silent.size >= MAX_SILENT) silent.clear();
  if (user === undefined) silent.set(key, nowMs + timeoutMs + SILENCE_REMEMBERED_MS);
  return user ?? UNKNOWN;
}

async function lookUp(request: Request, timeoutMs: number): Promise<void> {
  const { inputs, exchange } = request;
  const ends = {
    clientAddress: unmapped(inputs.read("clientAddress") ?? ""),
    clientPort: inputs.clientPort(),
    localAddress: unmapped(inputs.read("localAddress") ?? ""),
    localPort: Number(inputs.read("localPort")),
  };
  // A PROXY header names a connection that is not with this server, and an address that the sender chose.
  const isDirect = exchange.job.peer.balancerAddress === undefined && exchange.steps === undefined;
  exchange.clientIdentity = isDirect ? await userAt(request, ends, timeoutMs) : UNKNOWN;
}

function identify(request: Request, { asks, timeoutMs }: Settings): Promise<void> | void {
  if (asks && request.exchange.clientIdentity === undefined) return lookUp(request, timeoutMs);
}

let isNamedInRules: boolean | undefined;

/** A server's rewrite rules and conditions run before a directory can turn the lookup off. */
function identifyEarly(request: Request, settings: Settings): Promise<void> | void {
  isNamedInRules ??= mentions(request.exchange.engine.configuration.snapshot, /REMOTE_IDENT/i);
  if (isNamedInRules) return identify(request, settings);
}

export default defineModule<Settings>({
  name: "ident",
  summary: "Asks the client's machine who its user is (RFC 1413).",
  idlesByDefault: true,
  defaults: { asks: false, timeoutMs: 30_000 },
  directives: {
    IdentityCheck: {
      summary:
        'Looks up the client\'s user for %l and REMOTE_IDENT, which are "unknown" if that fails. Unlike in httpd, each ' +
        "request asks, and does so before it is answered, so none is cached.",
      syntax: "On|Off",
      default: "Off",
      context: "anywhere",
      read: (args) => ({ asks: args.flag() }),
    },
    IdentityCheckTimeout: {
      summary: "How long the lookup may take.",
      syntax: "seconds",
      default: "30",
      context: "anywhere",
      read: (args) => ({ timeoutMs: 1000 * args.integer(0, MAX_TIMEOUT_SECONDS) }),
    },
  },
  // The log phase is the first to see the setting for a request that was refused earlier.
  order: { selectSections: -20, headerParser: -20, log: -20 },
  selectSections: identifyEarly,
  headerParser: identify,
  log: identify,
});
