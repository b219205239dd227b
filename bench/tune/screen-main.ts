/** The process that runs each URL's phases as `pinion explain` does, but unable to connect or to start a program. */
import { once } from "node:events";
import { closeSync } from "node:fs";
import type { Phase } from "../../src/config/phase-order.js";
import { makePlan } from "../../src/engine/make-plan.js";
import { OFFLINE } from "../../src/engine/offline.js";
import { Phases } from "../../src/engine/phases.js";
import { parseAuthority } from "../../src/http/host.js";
import type { Peer } from "../../src/http/peer.js";
import { RequestHead } from "../../src/http/request-head.js";
import { dropPrivileges } from "../../src/mpm/identity.js";
import { loadCompiled } from "../../src/mpm/supervisor/check.js";
import type { MaybePromise, Verdict } from "../../src/request/module.js";
import type { Request } from "../../src/request/request.js";
import { LOOPBACK } from "../system/loopback.js";
import { sourceOfCopy } from "./copy.js";
import { isolate } from "./isolate.js";
import { headersFor, type Screened, type Screening } from "./requests.js";

/** An answer that is not cached may be drawn at random, so one look does not show where it can lead. */
const UNCACHED_LOOKS = 20;

let reachesOut = false;

class LocalPhases extends Phases {
  /** An upstream that is marked as down is not connected to, yet the copy would try it. */
  override runPhase(phase: Phase, request: Request, from = 0): MaybePromise<Verdict> {
    const isProxied = request.handler?.startsWith("proxy") || request.filename?.startsWith("proxy:");
    if (phase !== "handler" || !isProxied) return super.runPhase(phase, request, from);
    reachesOut = true;
    return 503;
  }
}

const [{ copy, paths, allowedMs }] = (await once(process, "message")) as [Screening];
const deadlineMs = performance.now() + allowedMs;
const { configuration, policy } = await loadCompiled(sourceOfCopy(copy));
const phases = new LocalPhases(configuration, policy);
const tls = policy.servers[copy.host.index]?.tls;
const peer: Peer = {
  clientAddress: LOOPBACK,
  clientPort: 0,
  localAddress: LOOPBACK,
  localPort: copy.port,
  tls: tls && {
    state: "on",
    settings: tls.id,
    serverName: parseAuthority(copy.host.authority)?.name,
    protocol: tls.context.maxVersion,
    resumed: "Initial",
    verify: "NONE",
  },
};

async function look(path: string): Promise<Screened & { isCached: boolean }> {
  reachesOut = false;
  const head = RequestHead.fromFields("GET", path, "HTTP/1.1", Object.entries(headersFor(copy.host)));
  const job = { id: 1, text: head.text, spans: head.spans, peer, refusal: head.fault, skipsPhases: head.fault !== 0 };
  const { outcome, source, request } = await makePlan(phases, job, OFFLINE);
  // A page may include a program's output anywhere in its length.
  try {
    while (await source?.next());
  } catch {
    reachesOut = true;
  }
  source?.close();
  const { status, body } = outcome.plan;
  if (body.kind === "file") closeSync(body.fd);
  const isCached = request.inputs.uncacheableBecause === undefined;
  const heldBytes = body.kind === "bytes" ? body.bytes.length : 0;
  return { path, status, reachesOut, heldBytes, holdsFile: body.kind === "file", isCached };
}

async function screen(path: string): Promise<Screened> {
  let found = await look(path);
  for (let looks = 1; looks < UNCACHED_LOOKS && !found.isCached && !found.reachesOut && found.status < 400; looks++) {
    found = await look(path);
  }
  return found;
}

dropPrivileges(policy);
isolate(() => {
  reachesOut = true;
});

const screened: Screened[] = [];
for (const path of paths) {
  screened.push(await screen(path));
  if (performance.now() > deadlineMs) break;
}
process.send?.(screened, () => process.exit(0));
