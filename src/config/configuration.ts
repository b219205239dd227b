/** Second pass: from directives to settings. The supervisor runs it to check them, and each worker to use them. */
import { lowerCase } from "../http/bytes.js";
import type { Catalog } from "./catalog.js";
import { Compiler, type ConfigFiles, resolvePath } from "./compiler.js";
import { type Selector, sections } from "./core/sections.js";
import { serverSettings } from "./core/server.js";
import type { Problems } from "./errors.js";
import { NameTable } from "./host-table.js";
import { setPatternDefaults } from "./pattern/index.js";
import type { HostAddress } from "./policy.js";
import type { ReaderState } from "./reader.js";
import { Scope, Section } from "./scope.js";
import type { Node } from "./syntax.js";

/** A configuration as it was when read. It is plain data, from which any thread can compile the same settings. */
export interface Snapshot {
  readonly nodes: readonly Node[];
  readonly state: ReaderState;
  readonly machineName: string;
  /** The content of the files that directives read. */
  readonly files: Map<string, Uint8Array>;
  /** What LoadModule named, if anything. */
  readonly loadedNames: Set<string> | undefined;
  readonly builtInModules: readonly string[];
  readonly userModuleFiles: readonly string[];
}

const depthOf = ({ path }: Selector): number => path.split("/").length - 1;

/** The main server or a virtual host. */
export class Server {
  readonly name: string;
  readonly port: number | undefined;
  readonly scheme: string | undefined;
  readonly aliases: readonly string[];
  readonly documentRoot: string;
  /** From ServerPath, without a final slash. */
  readonly path: string | undefined;
  /** Directory sections by the number of slashes in their path. */
  readonly directoriesAtDepth = new Map<number, Selector[]>();
  readonly directoryPatterns: Selector[] = [];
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
    for (const selector of scope.settings(sections).directories) {
      const depth = depthOf(selector);
      if (selector.pattern) this.directoryPatterns.push(selector);
      else if (this.directoriesAtDepth.has(depth)) this.directoriesAtDepth.get(depth)?.push(selector);
      else this.directoriesAtDepth.set(depth, [selector]);
    }
    // httpd orders patterns by their slashes too, although its manual says that they apply as written.
    this.directoryPatterns.sort((one, other) => depthOf(one) - depthOf(other));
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

export interface Configuration {
  readonly snapshot: Snapshot;
  readonly catalog: Catalog;
  readonly main: Server;
  /** The main server, then the virtual hosts. */
  readonly servers: readonly Server[];
}

export function compile(snapshot: Snapshot, catalog: Catalog, files: ConfigFiles, problems: Problems): Configuration {
  const compiler = new Compiler(catalog, problems, snapshot.state.serverRoot, files);
  const top = new Section();
  setPatternDefaults();
  compiler.read(snapshot.nodes, top, { context: "global", server: top });
  for (const module of catalog.loaded) {
    problems.guard(undefined, () => {
      const more = module.finish?.(new Scope(top).settings(module), compiler);
      if (more) top.add(module, more);
    });
  }
  const scope = new Scope(top);
  const main = new Server(0, scope, [], snapshot);
  const hosts = scope
    .settings(sections)
    .virtualHosts.map(
      ({ addresses, section }, index) => new Server(index + 1, scope.with(section), addresses, snapshot),
    );
  return { snapshot, catalog, main, servers: [main, ...hosts] };
}
