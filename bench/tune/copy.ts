/** A copy of the user's server that can run beside the real one. */

import { UsageError } from "../../src/cli/output.js";
import { HostTable, NameTable } from "../../src/config/host-table.js";
import type { Source } from "../../src/config/load.js";
import type { Policy } from "../../src/config/policy.js";
import { type Node, nextWord } from "../../src/config/syntax.js";
import { lowerCase } from "../../src/http/bytes.js";
import { parseAuthority } from "../../src/http/host.js";
import { LOOPBACK } from "../system/loopback.js";

export interface Host {
  /** The position in the policy's `servers`. */
  readonly index: number;
  /** What the Host header says. */
  readonly authority: string;
  readonly scheme: "http" | "https";
}

/** Plain data, since it goes to other processes. */
export interface Copy {
  readonly source: Source;
  readonly host: Host;
  readonly port: number;
}

const DROPPED = new Set(["errorlog", "pidfile", "scoreboardfile", "coredumpdirectory"]);
const ACCESS_LOGS = new Set(["customlog", "globallog", "transferlog"]);
const NAMES_BACKENDS = new Set(["balancermember", "proxyset", "proxypass", "proxypassmatch", "<proxy", "<proxymatch"]);
const HEALTH_PARAMETER = /[ \t]+(?:"hc\w+=[^"]*"|'hc\w+=[^']*'|hc\w+=[^ \t]*)/gi;
/** The copy never listens here. */
const UNREACHED = `${LOOPBACK}:1`;

/** Without a name, the default of the first address. Of two hosts with the name, the one with TLS has the site. */
export function chooseHost({ servers, listen }: Policy, wanted: string | undefined): Host {
  const authority = wanted === undefined ? undefined : parseAuthority(wanted);
  const indexed = servers.map((server, index) => ({ ...server, index }));
  const table = new HostTable(servers, (indexes) => new NameTable(indexes.flatMap((index) => indexed[index] ?? [])));
  const found = listen
    .filter(({ port }) => port === (authority?.port ?? port))
    .flatMap(({ host, port }) =>
      [host ?? LOOPBACK, ...servers.flatMap(({ addresses }) => addresses.flatMap((address) => address.host ?? []))].map(
        (localAddress) => table.find({ localAddress, localPort: port }),
      ),
    )
    .flatMap((names) => (wanted === undefined ? names.first : (names.named(lowerCase(authority?.name ?? "")) ?? [])));
  const server = (wanted === undefined ? undefined : found.find(({ tls }) => tls)) ?? found[0];
  if (!server) throw new UsageError(`--host: no server answers to "${wanted}"; "pinion -S" lists them`);
  return { index: server.index, authority: wanted ?? server.name, scheme: server.tls ? "https" : "http" };
}

/** Access logs are still formatted, since that is part of a request's cost. */
function quieten(nodes: readonly Node[]): Node[] {
  return nodes.flatMap((node) => {
    const name = lowerCase(node.name);
    if (DROPPED.has(name)) return [];
    let { text } = node;
    if (ACCESS_LOGS.has(name)) text = ["/dev/null", nextWord(text)[1]].filter(Boolean).join(" ");
    if (NAMES_BACKENDS.has(name)) text = text.replace(HEALTH_PARAMETER, "");
    return [{ ...node, text, ...(node.children && { children: quieten(node.children) }) }];
  });
}

export function sourceOfCopy({ source, host, port }: Copy): Source {
  const address = `${LOOPBACK}:${port}`;
  const edit = (nodes: readonly Node[]): Node[] => {
    let index = 0;
    const moved = quieten(nodes).map((node) =>
      lowerCase(node.name) === "<virtualhost" ? { ...node, text: ++index === host.index ? address : UNREACHED } : node,
    );
    const origin = { file: "pinion tune", line: 1 };
    return [
      ...moved.filter(({ name }) => lowerCase(name) !== "listen"),
      { name: "Listen", text: `${address} ${host.scheme}`, origin },
      { name: "PidFile", text: "None", origin },
    ];
  };
  return { ...source, edit };
}
