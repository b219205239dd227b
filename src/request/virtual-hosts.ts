import type { Configuration, Server } from "../config/configuration.js";
import { HostTable, NameTable } from "../config/host-table.js";
import type { Policy } from "../config/policy.js";
import { parseAuthority } from "../http/host.js";
import type { Recorder } from "./recorder.js";

function choose(hosts: NameTable<Server>, recorder: Recorder): Server {
  if (hosts.servers.length === 1) return hosts.first;
  const name = parseAuthority(recorder.read(":host") ?? "")?.name;
  if (name !== undefined) return hosts.named(name) ?? hosts.first;
  const withPaths = hosts.servers.filter((server) => server.path !== undefined);
  const path = withPaths.length > 0 ? (/ ([^ ?]*)/.exec(recorder.read("line") ?? "")?.[1] ?? "") : "";
  return withPaths.find((server) => server.belowPath(path) !== undefined) ?? hosts.first;
}

export function serverChooser({ servers }: Configuration, policy: Policy): (recorder: Recorder) => Server {
  const table = new HostTable(
    policy.servers,
    (indexes) => new NameTable(indexes.map((index) => servers[index] as Server)),
  );
  return (recorder) => {
    const local = {
      localAddress: table.dependsOnAddress ? (recorder.read("localAddress") ?? "") : "",
      localPort: table.dependsOnPort ? Number(recorder.read("localPort")) : 0,
    };
    return choose(table.find(local), recorder);
  };
}
