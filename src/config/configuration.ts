/** Second pass: from directives to settings. The supervisor runs it to check them, and each worker to use them. */
import { lowerCase } from "../http/bytes.js";
import type { Catalog } from "./catalog.js";
import { Compiler, type ConfigFiles, resolvePath } from "./compiler.js";
import { type Selector, sections, type VirtualHost } from "./core/sections.js";
import { serverSettings } from "./core/server.js";
import { describeProblem, Problems } from "./errors.js";
import { NameTable } from "./host-table.js";
import type { Naming } from "./outline.js";
import { type PackedNodes, packHosts, unpack } from "./packed-hosts.js";
import { patternDefaults, setPatternDefaults } from "./pattern/index.js";
import type { HostAddress } from "./policy.js";
import type { ReaderState } from "./reader.js";
import { Scope, Section } from "./scope.js";
import type { Node } from "./syntax.js";
import { isUserModule } from "./user-modules.js";

/** A configuration as it was when read. It is plain data, from which any thread can compile the same settings. */
export interface Snapshot extends PackedNodes {
  readonly state: ReaderState;
  readonly machineName: string;
  /** The content of the files that directives read. */
  readonly files: Map<string, Uint8Array>;
  /** The addresses of the host names that directives looked up. */
  readonly addresses: Map<string, readonly string[]>;
  /** What LoadModule named, if anything. */
  readonly loadedNames: Set<string> | undefined;
  readonly builtInModules: readonly string[];
  /** Those that count as loaded, but whose code is not needed. */
  readonly unusedModules: readonly Naming[];
  readonly userModuleFiles: readonly string[];
}

const depthOf = ({ path }: Selector): number => path.split("/").length - 1;

interface Directories {
  readonly atDepth: Map<number, Selector[]>;
  readonly patterns: Selector[];
}

function sortDirectories(selectors: readonly Selector[]): Directories {
  const { atDepth, patterns }: Directories = { atDepth: new Map(), patterns: [] };
  for (const selector of selectors) {
    const depth = depthOf(selector);
    if (selector.pattern) patterns.push(selector);
    else if (atDepth.has(depth)) atDepth.get(depth)?.push(selector);
    else atDepth.set(depth, [selector]);
  }
  // httpd orders patterns by their slashes too, although its manual says that they apply as written.
  return { atDepth, patterns: patterns.sort((one, other) => depthOf(one) - depthOf(other)) };
}

/** The main server or a virtual host. */
export class Server {
  readonly name: string;
  readonly port: number | undefined;
  readonly scheme: string | undefined;
  readonly aliases: readonly string[];
  readonly documentRoot: string;
  /** From ServerPath, without a final slash. */
  readonly path: string | undefined;
  private sorted: Directories | undefined;
  private names: NameTable<Server> | undefined;

  constructor(
    readonly index: number,
    readonly scope: Scope,
    readonly addresses: readonly HostAddress[],
    { machineName, state }: Snapshot,
  ) {
    const settings = scope.settings(serverSettings);
    const ownName = scope.section.get(serverSettings)?.name;
    this.name = settings.name?.host ?? machineName;
    this.port = ownName ? ownName.port : addresses[0]?.port;
    this.scheme = ownName?.scheme;
    this.path = scope.section.get(serverSettings)?.path;
    this.aliases = settings.aliases.map(lowerCase);
    this.documentRoot = settings.documentRoot ?? resolvePath(state.serverRoot, "htdocs");
  }

  /** Directory sections by the number of slashes in their path. */
  get directoriesAtDepth(): ReadonlyMap<number, readonly Selector[]> {
    return this.directories.atDepth;
  }

  get directoryPatterns(): readonly Selector[] {
    return this.directories.patterns;
  }

  private get directories(): Directories {
    this.sorted ??= sortDirectories(this.scope.settings(sections).directories);
    return this.sorted;
  }

  /** `name` is in lower case. */
  isNamed(name: string): boolean {
    this.names ??= new NameTable<Server>([this]);
    return this.names.named(name) !== undefined;
  }

  /** What a URL path holds beyond ServerPath, if it lies within it. */
  belowPath(uri: string): string | undefined {
    const { path } = this;
    return path !== undefined && `${uri}/`.startsWith(`${path}/`) ? uri.slice(path.length) : undefined;
  }
}

export class Configuration {
  readonly main: Server;
  /** Each server, or its number among the packed hosts until it is first asked for. */
  private readonly slots: (Server | number)[];

  constructor(
    readonly snapshot: Snapshot,
    readonly catalog: Catalog,
    private readonly files: ConfigFiles,
    top: Section,
    hosts: readonly (VirtualHost | number)[],
  ) {
    this.main = new Server(0, new Scope(top), [], snapshot);
    this.slots = [
      this.main,
      ...hosts.map((host, at) => (typeof host === "number" ? host : this.serverOf(host, at + 1))),
    ];
  }

  /** The main server, then the virtual hosts. In a worker, this compiles every one of them. */
  get servers(): Server[] {
    return this.slots.map((_, index) => this.serverAt(index));
  }

  /** Those that have a ServerPath, which are never packed. */
  get serversWithPath(): Server[] {
    return this.slots.flatMap((slot) => (typeof slot === "object" && slot.path !== undefined ? slot : []));
  }

  serverAt(index: number): Server {
    const slot = this.slots[index] as Server | number;
    if (typeof slot === "object") return slot;
    const [problems, holder] = [new Problems(), new Section()];
    const compiler = new Compiler(this.catalog, problems, this.snapshot.state.serverRoot, this.files);
    compiler.read([unpack(this.snapshot, slot)], holder, { context: "global", server: this.main.scope.section });
    const host = holder.get(sections)?.virtualHosts?.[0];
    if (!host || problems.errors.length > 0) throw new Error(problems.errors.map(describeProblem).join("; "));
    this.slots[index] = this.serverOf(host, index);
    return this.slots[index];
  }

  private serverOf({ section, addresses }: VirtualHost, index: number): Server {
    return new Server(index, new Scope(section, this.main.scope), addresses, this.snapshot);
  }
}

/**
 * Reads the directives that are not packed. Returns those that would mean the same if they were read after all the
 * others: nothing in or after them changes how a directive is read, and no user's code takes part.
 */
function readTop({ nodes }: Snapshot, compiler: Compiler, top: Section): Set<Node> {
  const { catalog } = compiler;
  const movable = new Set<Node>();
  const countDefinitions = (): number => catalog.defined.length + catalog.methods.size;
  for (const node of nodes) {
    if (typeof node === "number") continue;
    const [defaults, definitions, userDirectives] = [patternDefaults(), countDefinitions(), compiler.userDirectives];
    compiler.read([node], top, { context: "global", server: top });
    if (defaults !== patternDefaults() || definitions !== countDefinitions()) movable.clear();
    else if (userDirectives === compiler.userDirectives) movable.add(node);
  }
  return catalog.loaded.some((module) => isUserModule(module) && module.provides?.length) ? new Set() : movable;
}

/** The result's snapshot has every virtual host packed that a worker can leave until it is asked for. */
export function compile(snapshot: Snapshot, catalog: Catalog, files: ConfigFiles, problems: Problems): Configuration {
  const compiler = new Compiler(catalog, problems, snapshot.state.serverRoot, files);
  const top = new Section();
  setPatternDefaults();
  const movable = readTop(snapshot, compiler, top);
  for (const module of catalog.loaded) {
    problems.guard(problems.origins.get(module), () => {
      const more = module.finish?.(new Scope(top).settings(module), compiler);
      if (more) top.add(module, more);
    });
  }
  const byNode = new Map(top.get(sections)?.virtualHosts?.map((host) => [host.section.node, host]));
  const hosts = snapshot.nodes.flatMap<VirtualHost | number>((node) =>
    typeof node === "number" ? node : (byNode.get(node) ?? []),
  );
  if (snapshot.packedHosts) return new Configuration(snapshot, catalog, files, top, hosts);
  for (const node of movable) {
    const section = byNode.get(node)?.section;
    if (!section || section.get(serverSettings)?.path !== undefined) movable.delete(node);
  }
  return new Configuration({ ...snapshot, ...packHosts(snapshot.nodes, movable) }, catalog, files, top, hosts);
}
