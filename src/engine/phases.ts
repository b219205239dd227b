import type { Configuration, Server } from "../config/configuration.js";
import { directorySettings } from "../config/core/directory.js";
import { serverSettings } from "../config/core/server.js";
import { mentions } from "../config/packed-hosts.js";
import { PHASES, type Phase } from "../config/phase-order.js";
import type { Policy } from "../config/policy.js";
import { decodeUnreserved, hasBadEscape, normalizePath, percentDecode } from "../http/uri.js";
import type { LogMessage } from "../log/levels.js";
import type { Engine } from "../request/exchange.js";
import {
  andThen,
  DECLINED,
  type MaybePromise,
  type Module,
  OK,
  type ThreadContext,
  type Verdict,
} from "../request/module.js";
import type { Recorder } from "../request/recorder.js";
import type { Request } from "../request/request.js";
import { statusOfFailure } from "../request/user-code.js";
import { SharedCells } from "../system/shared-cells.js";
import { coreHooks } from "./core-hooks.js";
import { type BoundHook, HookTable } from "./hooks.js";
import { type PhaseStep, untilVerdict } from "./steps.js";
import { serverChooser } from "./virtual-hosts.js";
import { walkLocations } from "./walk.js";

/** Decodes and normalises the path. Returns a status if it cannot name a resource. */
function decodePath(request: Request): Verdict {
  if (request.uriText.isPlainPath) return DECLINED;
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

const endsPhase = (phase: Phase, verdict: unknown): verdict is number =>
  typeof verdict === "number" && (verdict !== OK || PHASES[phase] === "first");

/** Runs the loaded modules' hooks. */
export class Phases implements Engine {
  readonly chooseServer: (recorder: Recorder) => Server;
  readonly hasTls: boolean;
  private readonly hooks: HookTable;

  constructor(
    readonly configuration: Configuration,
    readonly policy: Policy,
    readonly cells = new SharedCells(),
  ) {
    this.chooseServer = serverChooser(configuration, policy);
    this.hasTls = policy.servers.some(({ tls }) => tls !== undefined);
    this.hooks = new HookTable([...configuration.catalog.loaded, coreHooks]);
  }

  /** Lets modules begin their background work. */
  startThread(thread: number, listener: ThreadContext["listener"], write: (message: LogMessage) => void): void {
    const { configuration } = this;
    const { catalog, snapshot } = configuration;
    for (const module of catalog.loaded as Module[]) {
      module.startThread?.({
        isFirst: thread === 0,
        get servers() {
          return configuration.servers.map(({ scope }) => scope);
        },
        mentions: (pattern) => mentions(snapshot, pattern),
        catalog,
        policy: this.policy,
        cells: this.cells,
        listener,
        log: (level, text) => write({ level, module: module.name, text }),
      });
    }
  }

  /** A phase in which every hook runs returns DECLINED when none objects. It makes no promise unless a hook does. */
  runPhase(phase: Phase, request: Request, from = 0): MaybePromise<Verdict> {
    const { scope } = request;
    request.exchange.channel.markRunning();
    for (const hook of this.hooks.in(scope, phase)) {
      if (hook.position < from) continue;
      try {
        const result = hook.run(request, hook.settings);
        if (result !== DECLINED) {
          if (result instanceof Promise) return this.resumePhase(phase, request, hook, result);
          if (endsPhase(phase, result)) return result;
        }
      } catch (error) {
        return statusOfFailure(request, hook.module.name, error);
      }
      // The hook has entered a section, whose settings may wake other hooks.
      if (request.scope !== scope) return this.runPhase(phase, request, hook.position + 1);
    }
    return DECLINED;
  }

  /** Apart from `runPhase`, where a closure would cost an allocation for every hook. */
  private resumePhase(
    phase: Phase,
    request: Request,
    hook: BoundHook,
    pending: Promise<Verdict | void>,
  ): Promise<Verdict> {
    return pending.then(
      (verdict) => (endsPhase(phase, verdict) ? verdict : this.runPhase(phase, request, hook.position + 1)),
      (error) => statusOfFailure(request, hook.module.name, error),
    );
  }

  prepare(request: Request): MaybePromise<Verdict> {
    if (request.filenameText === undefined) return untilVerdict(this.fromUrl, request);
    return (request.uri === "" ? DECLINED : decodePath(request)) || untilVerdict(this.fromFile, request);
  }

  private readonly selectByUrl: PhaseStep = (request) => {
    walkLocations(request);
    return this.runPhase("selectSections", request);
  };

  private readonly fromFile: readonly PhaseStep[] = [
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

  private readonly fromUrl: readonly PhaseStep[] = [
    (request) =>
      andThen(this.runPhase("preTranslate", request), (verdict) =>
        verdict === OK ? DECLINED : (verdict ?? decodePath(request)),
      ),
    this.selectByUrl,
    (request) => this.runPhase("translate", request),
    ...this.fromFile,
  ];

  private checkAccess(request: Request): MaybePromise<Verdict> {
    return andThen(this.runPhase("access", request), (refusal) => {
      if ((request.satisfiesAny ? !refusal : refusal) || this.hooks.all.accessWithoutUser.length === 0) return refusal;
      return andThen(this.runPhase("accessWithoutUser", request), (verdict) => verdict ?? this.checkUser(request));
    });
  }

  private async checkUser(request: Request): Promise<Verdict> {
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
