import path from "node:path";
import { lowerCase } from "../http/bytes.js";
import { isOfAbsentModule } from "./absent-modules.js";
import { Arguments, type Permissions, type Place } from "./arguments.js";
import type { Catalog, Entry } from "./catalog.js";
import type { Context, FinishContext } from "./declarations.js";
import { ConfigError, type Problems } from "./errors.js";
import type { Section } from "./scope.js";
import type { Node } from "./syntax.js";
import { isUserModule } from "./user-modules.js";

/** Files and host names as directives see them: the real ones in the supervisor, their record in a worker. */
export interface ConfigFiles {
  read(path: string): Uint8Array;
  list(directory: string): string[];
  lacks(path: string, kind: "file" | "directory"): boolean;
  addressesOf(host: string): readonly string[];
}

const WHERE: Record<Exclude<Context, "anywhere">, string> = {
  global: "outside every section",
  server: "outside every section or directly in <VirtualHost>",
  directory: "in <Directory>, <Location>, <Files> or .htaccess",
};

export const resolvePath = (root: string, file: string): string =>
  path.posix.isAbsolute(file) ? path.posix.normalize(file) : path.posix.join(root, file);

/** Why an .htaccess file may not use a directive, or undefined if it may. */
export function refusalIn(permissions: Permissions, { name, directive }: Entry): string | undefined {
  const classes = [directive.override ?? []].flat();
  if (!directive.override) return `${name} is not allowed in .htaccess; move it to the server's configuration`;
  if (classes.some((kind) => permissions.overrides.has(kind))) return undefined;
  if (permissions.directives.has(lowerCase(name))) return undefined;
  const needed = classes.length > 0 ? `AllowOverride ${classes[0]}` : `AllowOverrideList ${name}`;
  return `${name} is not allowed here; it needs "${needed}" for this directory`;
}

/** Turns directives into the modules' settings. */
export class Compiler implements FinishContext {
  /** How many directives of users' modules it has read. */
  userDirectives = 0;

  constructor(
    readonly catalog: Catalog,
    readonly problems: Problems,
    private readonly serverRoot: string,
    private readonly files: ConfigFiles,
  ) {}

  read(nodes: readonly Node[], into: Section, place: Place): void {
    for (const node of nodes) this.problems.guard(node.origin, () => this.readOne(node, into, place));
  }

  resolve(file: string): string {
    return resolvePath(this.serverRoot, file);
  }

  readFile(file: string): Uint8Array {
    return this.files.read(file);
  }

  addressesOf(host: string): readonly string[] {
    return this.files.addressesOf(host);
  }

  listDirectory(directory: string): string[] {
    return this.files.list(directory);
  }

  lacks(file: string, kind: "file" | "directory"): boolean {
    return this.files.lacks(file, kind);
  }

  private readOne(node: Node, into: Section, place: Place): void {
    const entry = this.admit(node, place);
    if (!entry) return;
    const { module, directive } = entry;
    if (isUserModule(module)) this.userDirectives++;
    if (place.context === "global") this.problems.origins.set(entry.name, node.origin).set(module, node.origin);
    const args = new Arguments(node, directive.syntax, place, into, this, isUserModule(module));
    const change = directive.read?.(args, into.get(module) ?? {});
    args.end();
    if (change) into.add(module, change);
  }

  private admit(node: Node, { context, permissions }: Place): Entry | undefined {
    const entry = this.catalog.find(node.name);
    const refusal = entry
      ? permissions && refusalIn(permissions, entry)
      : this.catalog.describeUnknown(node.name, node.text);
    if (refusal) {
      // httpd would have carried out a directive of a module that is loaded, and it may be a protection.
      const isFatal =
        !permissions?.nonfatal.has(entry ? "Override" : "Unknown") ||
        (!entry && isOfAbsentModule(node.name, this.catalog));
      this.problems[isFatal ? "error" : "warn"](node.origin, refusal);
      return undefined;
    }
    const wanted = entry?.directive.context ?? "anywhere";
    if (wanted === "anywhere" || wanted === context || (wanted === "server" && context === "global")) return entry;
    throw new ConfigError(`${node.name} is not allowed here; it belongs ${WHERE[wanted]}`);
  }
}
