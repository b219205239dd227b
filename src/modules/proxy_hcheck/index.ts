import { setTimeout as delay } from "node:timers/promises";
import { defineModule, Member, PathText, serverSettings, type ThreadContext, withoutEffect } from "../../api/index.js";
import {
  BACKEND_PARAMETERS,
  type Backend,
  HEALTH_TEMPLATES,
  HEALTH_TESTS,
  memberRulesOf,
  proxy,
  readParameters,
  resolveHealth,
  withOwnUpstreams,
} from "../proxy/api.js";
import { proxyHttp } from "../proxy_http/api.js";
import { compileHealthTest } from "./expression.js";
import { type Check, probe } from "./probe.js";
import { takeTurn } from "./turns.js";

const DEFAULT_INTERVAL_MS = 30_000;
const TEMPLATE_PARAMETERS = Object.fromEntries(
  Object.entries(BACKEND_PARAMETERS).filter(([key]) => key.startsWith("hc")),
);

/** Cells of a check's record, after the one that `takeTurn` has: how many checks in a row have passed, or failed. */
const [PASSES, FAILS] = [1, 2];

async function checkOnce(context: ThreadContext, check: Check, member: Member, record: Int32Array): Promise<void> {
  const { hcpasses = 1, hcfails = 1 } = check.backend.options;
  const fault = await probe(context, check).catch((error: Error) => error);
  const isOut = member.failsChecks || member.isInError;
  const passes = Atomics.store(record, PASSES, fault || !isOut ? 0 : Atomics.load(record, PASSES) + 1);
  const fails = Atomics.store(record, FAILS, fault ? Atomics.load(record, FAILS) + 1 : 0);
  if (fault && fails >= hcfails && !member.failsChecks) {
    member.failsChecks = true;
    context.log("warn", `AH03303: health checks take ${member.rules.url} out: ${fault.message}`);
  } else if (!fault && isOut && passes >= hcpasses) {
    member.failsChecks = false;
    member.isInError = false;
    context.log("notice", `AH03302: health checks bring ${member.rules.url} back`);
  }
}

async function watch(context: ThreadContext, check: Check): Promise<never> {
  const { id, options } = check.backend;
  const { hcintervalMs = DEFAULT_INTERVAL_MS } = options;
  const member = new Member(context.cells, memberRulesOf(check.backend));
  const record = context.cells.record(`check ${id}`);
  const run = (): Promise<void> => checkOnce(context, check, member, record);
  for (;;) {
    const waitMs = member.settings.S ? hcintervalMs : await takeTurn(record, hcintervalMs, run);
    await delay(waitMs, undefined, { ref: false });
  }
}

/** A server's checks. They meet the Proxy sections that a request to their balancer would. */
function* checksOf(server: ThreadContext["servers"][number]): Generator<Check> {
  const settings = withOwnUpstreams(server.settings(proxy), server, proxy);
  const { balancers, sections, sourceHost, timeoutMs = server.settings(serverSettings).timeoutMs } = settings;
  for (const { name, members } of balancers.values()) {
    const entered = sections.filter(({ matches }) => matches(new PathText(`${name}/`)));
    const http = entered.reduce((scope, { section }) => scope.with(section), server).settings(proxyHttp);
    for (const backend of members) {
      const { hcmethod = "NONE", pingMs, timeoutMs: ownTimeoutMs } = backend.options;
      const limitMs = (hcmethod === "CPING" ? pingMs : undefined) ?? ownTimeoutMs ?? timeoutMs;
      if (hcmethod !== "NONE") yield { backend, timeoutMs: limitMs, sourceHost, http };
    }
  }
}

function startChecks(context: ThreadContext): void {
  if (!context.isFirst || !context.mentions(/hcmethod/i)) return;
  const checks = new Map<Backend["id"], Check>();
  for (const check of context.servers.flatMap((server) => [...checksOf(server)])) {
    // Servers that share a member share its check. It is that of the first one, or the first that may use TLS.
    const earlier = checks.get(check.backend.id);
    if (!earlier || (check.http.allowsTls && !earlier.http.allowsTls)) checks.set(check.backend.id, check);
  }
  for (const check of checks.values()) void watch(context, check);
}

export default defineModule({
  name: "proxy_hcheck",
  summary:
    "Checks the balancer members that have an hcmethod, and takes out those that fail. One child at a time checks a member, for all. A check over TLS follows the SSLProxy directives, but does not check the certificate's name.",
  isOnDemand: "handlers",
  defaults: {},
  directives: {
    ProxyHCExpr: {
      summary:
        "Names a condition for hcexpr=. It can read %{REQUEST_STATUS}, %{CONTENT_TYPE}, resp('Name') and hc('body'), the first MiB. What only a request has is empty, with a warning.",
      syntax: "name {expression}",
      context: "server",
      read(args) {
        const name = args.word();
        const source = args.peek()?.startsWith("{") ? args.raw().replace(/^\{|\}$/g, "") : args.word();
        args.catalog.define(HEALTH_TESTS.provide(name, compileHealthTest(args, source)));
      },
    },
    ProxyHCTemplate: {
      summary: "Names a set of health check parameters for hctemplate=.",
      syntax: "name key=value ...",
      context: "server",
      read(args) {
        const name = args.word();
        const options = resolveHealth(args, readParameters(args, args.rest(), TEMPLATE_PARAMETERS));
        args.catalog.define(HEALTH_TEMPLATES.provide(name, options));
      },
    },
    ProxyHCTPsize: withoutEffect("checks wait without holding a thread.", "size", "server"),
  },
  startThread: startChecks,
});
