import type { Configuration, Server } from "../config/configuration.js";
import { directorySettings } from "../config/core/directory.js";
import { serverSettings } from "../config/core/server.js";
import type { Policy } from "../config/policy.js";
import { isUserModule } from "../config/user-modules.js";
import { decodeUnreserved, hasBadEscape, normalizePath, percentDecode } from "../http/uri.js";
import type { LogMessage } from "../log/levels.js";
import { coreHooks } from "./core-hooks.js";
import type { Engine } from "./exchange.js";
import { DECLINED, DONE, type MaybePromise, type Module, OK, PHASES, type Phase, type Verdict } from "./module.js";
import type { Recorder } from "./recorder.js";
import type { Request } from "./request.js";
import { SharedCells } from "./shared-cells.js";
import { runUserCode, statusOfFailure, userBody } from "./user-code.js";
import { serverChooser } from "./virtual-hosts.js";
import { walkLocations } from "./walk.js";

/** Decodes and normalises the path. Returns a status if it cannot name a resource. */
function decodePath(request: Request): Verdict {
  const { mergeSlashes } = request.settings(serverSettings);
  const encodedSlashes = request.server.scope.section.get(directorySettings)?.encodedSlashes ?? "Off";
  const isEncoded = request.uri.includes("%");
  if (!request.uri.startsWith("/") || (isEncoded && hasBadEscape(request.uri))) return 400;
  let path = normalizePath(isEncoded ? decodeUnreserved(request.uri) : request.uri, mergeSlashes);
  if (path !== undefined && isEncoded) {
    if (path.includes("%00") || (encodedSlashes === "Off" && /%2f/i.test(path))) return 404;
    path = normalizePath(percentDecode(path, encodedSlashes === "NoDecode" ? "/" : ""), mergeSlashes);
  }
  if (path === undefined) {
    request.log("error", "core", `AH10244: invalid URI path (${request.uri})`);
    return 400;
  }
  request.uri = path;
  return DECLINED;
}

interface Hook {
  readonly module: Module;
  run(request: Request, settings: object): MaybePromise<Verdict | void>;
}

function hookOf(module: Module, phase: Phase): Hook[] {
  const run = module[phase]?.bind(module);
  if (!run || !isUserModule(module)) return run ? [{ module, run }] : [];
  const guarded: Hook["run"] = (request, settings) =>
    runUserCode(request, module, async () => {
      const { body } = request;
      const verdict = await run(request, settings);
      if (request.body !== body) request.body = userBody(request, module, request.body);
      const isVerdict =
        verdict === DECLINED ||
        verdict === OK ||
        verdict === DONE ||
        (Number.isInteger(verdict) && Number(verdict) >= 200 && Number(verdict) < 600);
      if (!isVerdict) throw new TypeError(`${phase} returned ${verdict}, not DECLINED, OK, DONE or a status`);
      return verdict;
    });
  return [{ module, run: guarded }];
}

const endsPhase = (phase: Phase, verdict: unknown): verdict is number =>
  typeof verdict === "number" && (verdict !== OK || PHASES[phase] === "first");

type Step = (request: Request) => MaybePromise<Verdict>;

/** Runs steps in order until one gives DONE or a status. Awaiting each would cost more than most of them do. */
function untilVerdict(steps: readonly Step[], request: Request, from = 0): MaybePromise<Verdict> {
  for (let at = from; at < steps.length; at++) {
    const result = (steps[at] as Step)(request);
    if (result instanceof Promise) return resumeSteps(steps, request, at, result);
    if (result) return result;
  }
  return DECLINED;
}

const resumeSteps = (
  steps: readonly Step[],
  request: Request,
  at: number,
  pending: Promise<Verdict>,
): Promise<Verdict> => pending.then((verdict) => verdict || untilVerdict(steps, request, at + 1));

/** Runs the loaded modules' hooks. */
export class Phases implements Engine {
  readonly chooseServer: (recorder: Recorder) => Server;
  readonly hasTls: boolean;
  private readonly hooks: Record<Phase, readonly Hook[]>;

  constructor(
    readonly configuration: Configuration,
    readonly policy: Policy,
    readonly cells = new SharedCells(),
  ) {
    this.chooseServer = serverChooser(configuration, policy);
    this.hasTls = policy.servers.some(({ tls }) => tls !== undefined);
    const loaded: Module[] = [...configuration.catalog.loaded, coreHooks];
    const inOrder = (phase: Phase): Hook[] =>
      loaded
        .toSorted((one, other) => (one.order?.[phase] ?? 0) - (other.order?.[phase] ?? 0))
        .flatMap((module) => hookOf(module, phase));
    this.hooks = Object.fromEntries((Object.keys(PHASES) as Phase[]).map((phase) => [phase, inOrder(phase)])) as Record<
      Phase,
      Hook[]
    >;
  }

  /** Lets modules begin their background work. */
  startThread(thread: number, write: (message: LogMessage) => void): void {
    const { catalog, servers } = this.configuration;
    for (const module of catalog.loaded as Module[]) {
      module.startThread?.({
        isFirst: thread === 0,
        servers: servers.map(({ scope }) => scope),
        catalog,
        cells: this.cells,
        log: (level, text) => write({ level, module: module.name, text }),
      });
    }
  }

  /** A phase in which every hook runs returns DECLINED when none objects. It makes no promise unless a hook does. */
  runPhase(phase: Phase, request: Request, from = 0): MaybePromise<Verdict> {
    const hooks = this.hooks[phase];
    request.exchange.channel.markRunning();
    for (let at = from; at < hooks.length; at++) {
      const { module, run } = hooks[at] as Hook;
      try {
        const result = run(request, request.settings(module));
        if (result === DECLINED) continue;
        if (result instanceof Promise) return this.resumePhase(phase, request, at, result);
        if (endsPhase(phase, result)) return result;
      } catch (error) {
        return statusOfFailure(request, module.name, error);
      }
    }
    return DECLINED;
  }

  /** Apart from `runPhase`, where a closure would cost an allocation for every hook. */
  private resumePhase(phase: Phase, request: Request, at: number, pending: Promise<Verdict | void>): Promise<Verdict> {
    return pending.then(
      (verdict) => (endsPhase(phase, verdict) ? verdict : this.runPhase(phase, request, at + 1)),
      (error) => statusOfFailure(request, (this.hooks[phase][at] as Hook).module.name, error),
    );
  }

  prepare(request: Request): MaybePromise<Verdict> {
    if (request.filename === undefined) return untilVerdict(this.fromUrl, request);
    return (request.uri === "" ? DECLINED : decodePath(request)) || untilVerdict(this.fromFile, request);
  }

  private readonly selectByUrl: Step = (request) => {
    walkLocations(request);
    return this.runPhase("selectSections", request);
  };

  private readonly fromFile: readonly Step[] = [
    (request) => {
      request.scope = request.server.scope;
      return this.runPhase("mapToStorage", request);
    },
    this.selectByUrl,
    (request) => (request.main ? DECLINED : this.runPhase("headerParser", request)),
    (request) => this.checkAccess(request),
    (request) => this.runPhase("type", request),
    (request) => this.runPhase("fixups", request),
  ];

  private readonly fromUrl: readonly Step[] = [
    decodePath,
    this.selectByUrl,
    (request) => this.runPhase("translate", request),
    ...this.fromFile,
  ];

  private async checkAccess(request: Request): Promise<Verdict> {
    const refusal = await this.runPhase("access", request);
    if (request.satisfiesAny ? !refusal : refusal) return refusal;
    if (this.hooks.accessWithoutUser.length === 0) return refusal;
    const verdict = await this.runPhase("accessWithoutUser", request);
    if (verdict !== DECLINED) return verdict;
    const authentication = await this.runPhase("authentication", request);
    if (authentication) return authentication;
    // A hook that declines may have noted the name that the client claims, so a user alone proves nothing.
    if (authentication === OK && request.user !== undefined)
      return (await this.runPhase("authorization", request)) ?? 500;
    request.log(
      "error",
      "core",
      `AH00027: ${request.uri} requires a user, but no module vouched for one; check AuthType`,
    );
    return 500;
  }
}
