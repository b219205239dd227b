import type { Configuration, Server } from "../config/configuration.js";
import { HostTable, NameTable } from "../config/host-table.js";
import type { Policy, ServerPolicy } from "../config/policy.js";
import { parseAuthority } from "../http/host.js";
import type { Recorder } from "../request/recorder.js";

/** The servers on one address. */
interface Group {
  readonly indexes: readonly number[];
  readonly names: NameTable<ServerPolicy>;
  readonly withPaths: readonly Server[];
}

/** Returns the server's index. */
function choose({ indexes, names, withPaths }: Group, recorder: Recorder): number {
  const first = indexes[0] as number;
  if (indexes.length === 1) return first;
  const name = parseAuthority(recorder.read(":host") ?? "")?.name;
  if (name !== undefined) return indexes[names.positionOf(name)] ?? first;
  const path = withPaths.length > 0 ? (/ ([^ ?]*)/.exec(recorder.read("line") ?? "")?.[1] ?? "") : "";
  return withPaths.find((server) => server.belowPath(path) !== undefined)?.index ?? first;
}

export function serverChooser(configuration: Configuration, { servers }: Policy): (recorder: Recorder) => Server {
  const withPath = new Map(configuration.serversWithPath.map((server) => [server.index, server]));
  const table = new HostTable<Group>(servers, (indexes) => ({
    indexes,
    names: new NameTable(indexes.map((index) => servers[index] as ServerPolicy)),
    withPaths: indexes.flatMap((index) => withPath.get(index) ?? []),
  }));
  return (recorder) => {
    const local = {
      localAddress: table.dependsOnAddress ? (recorder.read("localAddress") ?? "") : "",
      localPort: table.dependsOnPort ? Number(recorder.read("localPort")) : 0,
    };
    return configuration.serverAt(choose(table.find(local), recorder));
  };
}
