import type { HostAddress } from "./policy.js";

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
