import type { Configuration, Server } from "../config/configuration.js";
import { directorySettings } from "../config/core/directory.js";
import { serverSettings } from "../config/core/server.js";
import type { Policy } from "../config/policy.js";
import { fromText } from "../http/bytes.js";
import { decodeUnreserved, hasBadEscape, normalizePath, percentDecode } from "../http/uri.js";
import type { LogMessage } from "../log/levels.js";
import { coreHooks } from "./core-hooks.js";
import type { Engine } from "./exchange.js";
import { OUTPUT_FILTERS, type OutputFilter } from "./extensions.js";
import { DECLINED, type Module, OK, PHASES, type Phase, Refusal, type Verdict } from "./module.js";
import type { Recorder } from "./recorder.js";
import type { Request } from "./request.js";
import { SharedCells } from "./shared-cells.js";
import { serverChooser } from "./virtual-hosts.js";
import { walkLocations } from "./walk.js";

/** The status for something thrown in a module's code, which is logged unless it is a Refusal. */
export function statusOfFailure(request: Request, module: string, error: unknown): number {
  if (error instanceof Refusal) return error.status;
  request.inputs.forbidCaching("a module failed");
  request.log("error", module, fromText(error instanceof Error ? (error.stack ?? error.message) : String(error)));
  return 500;
}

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

/** Runs the loaded modules' hooks. */
export class Phases implements Engine {
  readonly chooseServer: (recorder: Recorder) => Server;
  readonly hasTls: boolean;
  readonly outputFilters: ReadonlyMap<string, OutputFilter>;
  private readonly modules = new Map<Phase, readonly Module[]>();

  constructor(
    readonly configuration: Configuration,
    readonly policy: Policy,
    readonly cells = new SharedCells(),
  ) {
    this.chooseServer = serverChooser(configuration, policy);
    this.hasTls = policy.servers.some(({ tls }) => tls !== undefined);
    this.outputFilters = configuration.catalog.extensions(OUTPUT_FILTERS);
    const loaded: Module[] = [...configuration.catalog.loaded, coreHooks];
    for (const phase of Object.keys(PHASES) as Phase[]) {
      const hooked = loaded.filter((module) => module[phase]);
      this.modules.set(
        phase,
        hooked.sort((one, other) => (one.order?.[phase] ?? 0) - (other.order?.[phase] ?? 0)),
      );
    }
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

  /** A phase in which every hook runs returns DECLINED when none objects. */
  async runPhase(phase: Phase, request: Request): Promise<Verdict> {
    for (const module of this.modules.get(phase) ?? []) {
      request.exchange.channel.markRunning();
      try {
        const result = module[phase]?.(request, request.settings(module));
        const verdict = result instanceof Promise ? await result : result;
        if (typeof verdict === "number" && (verdict !== OK || PHASES[phase] === "first")) return verdict;
      } catch (error) {
        return statusOfFailure(request, module.name, error);
      }
    }
    return DECLINED;
  }

  async prepare(request: Request): Promise<Verdict> {
    const hasFile = request.filename !== undefined;
    let verdict = hasFile && request.uri === "" ? DECLINED : decodePath(request);
    if (!verdict && !hasFile)
      verdict = (await this.selectByUrl(request)) || (await this.runPhase("translate", request));
    if (verdict) return verdict;
    request.scope = request.server.scope;
    return (
      (await this.runPhase("mapToStorage", request)) ||
      (await this.selectByUrl(request)) ||
      (request.main ? DECLINED : await this.runPhase("headerParser", request)) ||
      (await this.checkAccess(request)) ||
      (await this.runPhase("type", request)) ||
      (await this.runPhase("fixups", request))
    );
  }

  private selectByUrl(request: Request): Promise<Verdict> {
    walkLocations(request);
    return this.runPhase("selectSections", request);
  }

  private async checkAccess(request: Request): Promise<Verdict> {
    const refusal = await this.runPhase("access", request);
    if (request.satisfiesAny ? !refusal : refusal) return refusal;
    if (this.modules.get("accessWithoutUser")?.length === 0) return refusal;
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
