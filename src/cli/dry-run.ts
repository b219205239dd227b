/** Runs a request's phases without a server. No script is run for it, and no upstream is asked. */
import type { Configuration } from "../config/configuration.js";
import { HostTable, NameTable } from "../config/host-table.js";
import type { Phase } from "../config/phase-order.js";
import type { Policy } from "../config/policy.js";
import { makePlan, type Planned } from "../engine/make-plan.js";
import { OFFLINE } from "../engine/offline.js";
import { Phases } from "../engine/phases.js";
import { parseAuthority } from "../http/host.js";
import type { Peer, TlsSession } from "../http/peer.js";
import type { RequestHead } from "../http/request-head.js";
import { EMPTY_BODY } from "../request/body.js";
import { andThen, type MaybePromise, OK, type Verdict } from "../request/module.js";
import type { Request } from "../request/request.js";
import { UsageError } from "./output.js";

export type Arrival = Pick<Peer, "localAddress" | "localPort" | "tls">;

export interface DryRun extends Planned {
  /** Present if the response cannot be known here, so that the plan's own means nothing. */
  readonly answeredBy: "an application" | "the running server" | undefined;
}

const URL_FORM = /^(?:(https?):\/\/([^/?#]+))?([/?][^#\x00-\x20\x7f]*)?(?:#.*)?$/is;

export interface Url {
  readonly scheme: string | undefined;
  readonly authority: string | undefined;
  readonly target: string;
}

/** A path, or a whole URL. */
export function parseUrl(text: string): Url | undefined {
  const [isUrl, scheme, authority, rest = "/"] = URL_FORM.exec(text) ?? [];
  const target = rest.startsWith("/") ? rest : `/${rest}`;
  return isUrl ? { scheme: scheme?.toLowerCase(), authority, target } : undefined;
}

/** Those of a URL's port, or else those of its scheme. */
function addressesFor({ listen }: Policy, scheme: string | undefined, port: number | undefined): Policy["listen"] {
  const usual = listen.filter((address) => address.port === (port ?? (scheme === "https" ? 443 : 80)));
  if (usual.length > 0) return usual;
  if (port !== undefined) throw new UsageError(`the configuration does not listen on port ${port}`);
  const fitting = listen.filter(({ protocol = "http" }) => protocol === (scheme ?? "http"));
  if (fitting.length > 0) return fitting;
  if (scheme || listen.length === 0) throw new UsageError(`the configuration does not listen for ${scheme ?? "http"}`);
  return listen;
}

/**
 * Where a URL's request comes in, after the handshake of a client that has no certificate. A URL without a scheme
 * takes that of its address.
 */
export function arrivalOf(policy: Policy, { scheme, authority }: Omit<Url, "target">, host = authority): Arrival {
  const { servers } = policy;
  const table = new HostTable(servers, (indexes) => new NameTable(indexes.flatMap((index) => servers[index] ?? [])));
  const serverName = parseAuthority(authority ?? host ?? "")?.name;
  const everyAddress = [
    "127.0.0.1",
    ...servers.flatMap(({ addresses }) => addresses.flatMap(({ host }) => host ?? [])),
  ];
  const ends = addressesFor(policy, scheme, parseAuthority(authority ?? "")?.port).flatMap(({ host = "::", port }) =>
    (host === "::" || host === "0.0.0.0" ? everyAddress : [host]).map((localAddress) => ({
      localAddress,
      localPort: port,
    })),
  );
  const [first] = ends as [Arrival, ...Arrival[]];
  const local =
    ends.find((end) => end.localPort === first.localPort && table.find(end).named(serverName ?? "")) ?? first;
  const hosts = table.find(local);
  if (!hosts.first.tls) {
    if (scheme === "https") throw new UsageError(`port ${local.localPort} does not speak TLS`);
    return local;
  }
  if (scheme === "http") return { ...local, tls: { state: "expected" } };
  const { id: settings, context } = hosts.named(serverName ?? "")?.tls ?? hosts.first.tls;
  const protocol = context.maxVersion;
  const tls: TlsSession = { state: "on", settings, serverName, protocol, resumed: "Initial", verify: "NONE" };
  return { ...local, tls };
}

export class DryPhases extends Phases {
  private answeredBy: DryRun["answeredBy"];

  constructor({ configuration, policy }: { configuration: Configuration; policy: Policy }) {
    super(configuration, policy);
  }

  /** One at a time. */
  async dryRun(head: RequestHead, peer: Peer): Promise<DryRun> {
    this.answeredBy = undefined;
    const scoreboard = () => {
      this.answeredBy = "the running server";
      return OFFLINE.scoreboard();
    };
    const job = { id: 1, text: head.text, spans: head.spans, peer, refusal: head.fault, skipsPhases: head.fault !== 0 };
    const planned = await makePlan(this, job, { ...OFFLINE, scoreboard, steps: [] });
    planned.source?.close();
    return { ...planned, answeredBy: this.answeredBy };
  }

  /** A handler that would call an application says so in a step, and sends nothing. */
  override runPhase(phase: Phase, request: Request, from = 0): MaybePromise<Verdict> {
    if (phase !== "handler" || request.main) return super.runPhase(phase, request, from);
    const { steps = [] } = request.exchange;
    const earlier = steps.length;
    return andThen(super.runPhase(phase, request, from), (verdict) => {
      const isLeft = verdict === OK && request.body === EMPTY_BODY;
      if (isLeft && steps.slice(earlier).some(({ text }) => /\bwould\b/.test(text))) this.answeredBy = "an application";
      return verdict;
    });
  }
}
