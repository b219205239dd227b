import type { Configuration, Server } from "../config/configuration.js";
import { HostTable } from "../config/host-table.js";
import type { Policy } from "../config/policy.js";
import { lowerCase } from "../http/bytes.js";
import { parseAuthority } from "../http/host.js";
import type { Recorder } from "./recorder.js";

/** The servers on one address. The first written that has a name gets its requests. */
class NameGroup {
  private readonly byName = new Map<string, Server>();
  private readonly withWildcards: readonly Server[];
  private readonly withPaths: readonly Server[];

  constructor(private readonly servers: readonly Server[]) {
    for (const server of servers.toReversed()) {
      for (const name of [lowerCase(server.name), ...server.aliases]) this.byName.set(name, server);
    }
    this.withWildcards = servers.filter((server) => server.wildAliases.length > 0);
    this.withPaths = servers.length > 1 ? servers.filter((server) => server.path !== undefined) : [];
  }

  choose(recorder: Recorder): Server {
    const first = this.servers[0] as Server;
    const name = this.servers.length > 1 ? parseAuthority(recorder.read(":host") ?? "")?.name : undefined;
    if (name === undefined) return this.chooseByPath(recorder) ?? first;
    const exact = this.byName.get(name);
    const isEarlier = (server: Server): boolean => !exact || server.index < exact.index;
    const wild = this.withWildcards.find(
      (server) => isEarlier(server) && server.wildAliases.some((matches) => matches(name)),
    );
    return wild ?? exact ?? first;
  }

  private chooseByPath(recorder: Recorder): Server | undefined {
    if (this.withPaths.length === 0) return undefined;
    const path = / ([^ ?]*)/.exec(recorder.read("line") ?? "")?.[1] ?? "";
    return this.withPaths.find((server) => server.belowPath(path) !== undefined);
  }
}

export function serverChooser({ servers }: Configuration, policy: Policy): (recorder: Recorder) => Server {
  const table = new HostTable(
    policy.servers,
    (indexes) => new NameGroup(indexes.map((index) => servers[index] as Server)),
  );
  return (recorder) => {
    const local = {
      localAddress: table.dependsOnAddress ? (recorder.read("localAddress") ?? "") : "",
      localPort: table.dependsOnPort ? Number(recorder.read("localPort")) : 0,
    };
    return table.find(local).choose(recorder);
  };
}
