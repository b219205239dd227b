import { lowerCase } from "../http/bytes.js";
import type { HostAddress } from "./policy.js";
import { compileWildcard } from "./wildcard.js";

/** Finds the servers that answer on an address. The first is the default; the main server stands in for none. */
export class HostTable<Group> {
  readonly dependsOnAddress: boolean;
  readonly dependsOnPort: boolean;
  private readonly groups = new Map<string, Group>();
  private readonly fallback: Group;

  /** `toGroup` gets the positions in `servers` of those that share an address. */
  constructor(
    servers: readonly { readonly addresses: readonly HostAddress[] }[],
    toGroup: (indexes: number[]) => Group,
  ) {
    const members = new Map<string, Set<number>>();
    for (const [index, { addresses }] of servers.entries()) {
      for (const { host, port } of addresses) {
        const key = `${host ?? "*"} ${port ?? "*"}`;
        members.set(key, (members.get(key) ?? new Set<number>()).add(index));
      }
    }
    for (const [key, indexes] of members) this.groups.set(key, toGroup([...indexes]));
    this.fallback = this.groups.get("* *") ?? toGroup([0]);
    this.dependsOnAddress = [...members.keys()].some((key) => !key.startsWith("*"));
    this.dependsOnPort = [...members.keys()].some((key) => !key.endsWith("*"));
  }

  /** Asks the connection only what the choice depends on. */
  find(local: { readonly localAddress: string; readonly localPort: number }): Group {
    if (!this.dependsOnAddress && !this.dependsOnPort) return this.fallback;
    const host = this.dependsOnAddress ? local.localAddress : "*";
    const port = this.dependsOnPort ? local.localPort : "*";
    const { groups } = this;
    return groups.get(`${host} ${port}`) ?? groups.get(`${host} *`) ?? groups.get(`* ${port}`) ?? this.fallback;
  }
}

/** The servers on one address. The first written that has a name gets its requests. Aliases are in lower case. */
export class NameTable<Server extends { readonly name: string; readonly aliases: readonly string[] }> {
  readonly first: Server;
  private readonly positions = new Map<string, number>();
  /** The usual wildcard, "*.example.org", by what follows the star. */
  private readonly suffixes = new Map<string, number>();
  private readonly wildcards: { readonly position: number; matches(name: string): boolean }[] = [];

  constructor(readonly servers: readonly Server[]) {
    this.first = servers[0] as Server;
    for (const [position, server] of servers.entries()) {
      for (const name of [lowerCase(server.name), ...server.aliases]) {
        if (/^\*\.[\w.-]+$/.test(name)) this.suffixes.set(name.slice(1), this.suffixes.get(name.slice(1)) ?? position);
        else if (/[*?]/.test(name))
          this.wildcards.push({ position, matches: compileWildcard(name, { classes: false }) });
        else if (!this.positions.has(name)) this.positions.set(name, position);
      }
    }
  }

  /** Undefined if none has the name. */
  named(name: string): Server | undefined {
    return this.servers[this.positionOf(name)];
  }

  /** The number of servers if none has the name. */
  positionOf(name: string): number {
    let first = this.positions.get(name) ?? this.servers.length;
    for (let dot = this.suffixes.size > 0 ? name.indexOf(".") : -1; dot >= 0; dot = name.indexOf(".", dot + 1)) {
      first = Math.min(first, this.suffixes.get(name.slice(dot)) ?? first);
    }
    return this.wildcards.find(({ position, matches }) => position < first && matches(name))?.position ?? first;
  }
}
