/** -D DUMP_*, in httpd's formats. */
import type { Catalog } from "../config/catalog.js";
import { resolvePath } from "../config/compiler.js";
import type { Server } from "../config/configuration.js";
import type { Loaded } from "../config/load.js";
import { allNodes } from "../config/packed-hosts.js";
import { type Node, nextWord } from "../config/syntax.js";
import { isUserModule } from "../config/user-modules.js";
import { lowerCase } from "../http/bytes.js";
import { bracketed } from "../http/host.js";
import { accountId } from "../system/accounts.js";

const includes = ({ includes }: Loaded): string[] => [
  "Included configuration files:",
  ...includes.map(({ file, depth, line }) => `${"  ".repeat(depth + 1)}(${line ?? "*"}) ${file}`),
];

function describeHost({ name, scope }: Server): string {
  const origin = scope.section.node?.origin;
  return `${name} (${origin?.file}:${origin?.line})`;
}

function hostsAt(address: string, hosts: readonly Server[]): string[] {
  const [first] = hosts.map(describeHost);
  if (hosts.length === 1) return [`${address.padEnd(22)} ${first}`];
  const isWild = (alias: string): boolean => /[*?]/.test(alias);
  return [
    `${address.padEnd(22)} is a NameVirtualHost`,
    `         default server ${first}`,
    ...hosts.flatMap((host) => [
      `         port ${address.slice(address.lastIndexOf(":") + 1)} namevhost ${describeHost(host)}`,
      ...host.aliases.filter((alias) => !isWild(alias)).map((alias) => `                 alias ${alias}`),
      ...host.aliases.filter(isWild).map((alias) => `                 wild alias ${alias}`),
    ]),
  ];
}

function virtualHosts({ configuration, policy }: Loaded): string[] {
  const byAddress = new Map<string, Server[]>();
  for (const server of configuration.servers) {
    for (const { host = "*", port = "*" } of policy.servers[server.index]?.addresses ?? []) {
      const address = `${bracketed(host)}:${port}`;
      if (!byAddress.get(address)?.push(server)) byAddress.set(address, [server]);
    }
  }
  const wildLast = [...byAddress].sort(([one], [other]) => Number(one[0] === "*") - Number(other[0] === "*"));
  return ["VirtualHost configuration:", ...wildLast.flatMap(([address, hosts]) => hostsAt(address, hosts))];
}

function identity(title: string, database: "passwd" | "group", name: string | undefined): string[] {
  if (name === undefined) return [];
  const id = accountId(database, name);
  return [
    `${title}: name="${name}"${id === undefined ? "" : ` id=${id}`}${process.getuid?.() === 0 ? "" : " not_used"}`,
  ];
}

function runSettings({ configuration: { main, snapshot }, policy }: Loaded): string[] {
  const { tuning } = policy;
  return [
    `ServerRoot: "${snapshot.state.serverRoot}"`,
    `Main DocumentRoot: "${main.documentRoot}"`,
    `Main ErrorLog: "${policy.servers[0]?.errorLog.target ?? "standard error"}"`,
    `PidFile: "${policy.pidFile ?? "none"}"`,
    ...[...snapshot.state.defines].map(([name, value]) => `Define: ${name}${value === undefined ? "" : `=${value}`}`),
    ...identity("User", "passwd", policy.user),
    ...identity("Group", "group", policy.group),
    ...policy.listen.map(({ host = "*", port }) => `Listen: ${bracketed(host)}:${port}`),
    `Children: ${tuning.startServers} at start, ${tuning.childLimit} at most`,
    `Slots: ${tuning.threadsPerChild} per child on ${tuning.workerThreads} threads, ${tuning.threadsPerChild * tuning.maxChildren} in all`,
  ];
}

const namesOf = (catalog: Catalog, modules: Catalog["loaded"]): string[] =>
  modules.flatMap(({ name, aliases = [] }) => [name, ...aliases]).filter((name) => catalog.has(name));

/** Those that are there without a LoadModule. */
export function staticModules(catalog: Catalog): string[] {
  const always = catalog.loaded.filter((module) => module.alwaysLoaded && !isUserModule(module));
  return [...new Set(namesOf(catalog, always))].filter((name) => !catalog.loadedNames?.has(name));
}

function modules({ configuration: { catalog } }: Loaded): string[] {
  const fixed = staticModules(catalog);
  const all = new Set([...fixed, ...(catalog.loadedNames ?? []), ...namesOf(catalog, catalog.loaded)]);
  return [
    "Loaded Modules:",
    ...[...all].map((name) => ` ${name}_module (${fixed.includes(name) ? "static" : "shared"})`),
  ];
}

function directives({ configuration: { snapshot, catalog } }: Loaded): string[] {
  const lines: string[] = [];
  let file = "";
  const add = ({ name: written, text, origin, children }: Node, indent: string): void => {
    const name = catalog.find(written)?.name ?? written;
    if (origin.file !== file) lines.push(`${indent}# In file: ${origin.file}`);
    file = origin.file;
    lines.push(`${indent}# ${String(origin.line).padStart(3)}:`, `${indent}${name} ${text}${children ? ">" : ""}`);
    for (const child of children ?? []) add(child, `${indent}  `);
    if (children) lines.push(`${indent}</${name.slice(1)}>`);
  };
  for (const node of allNodes(snapshot)) add(node, "");
  return lines;
}

function certificates({ configuration: { snapshot } }: Loaded): string[] {
  const files = allNodes(snapshot)
    .flatMap((node) => node.children ?? node)
    .filter(({ name }) => lowerCase(name) === "sslcertificatefile")
    .map(({ text }) => resolvePath(snapshot.state.serverRoot, nextWord(text)[0]));
  return ["Server certificates:", ...files.map((file) => `  ${file}`)];
}

/** In the order in which httpd prints them. One that `isCheck` needs no -t, and takes the place of "Syntax OK". */
export const DUMPS = [
  { name: "DUMP_INCLUDES", isCheck: true, lines: includes },
  { name: "DUMP_CONFIG", isCheck: false, lines: directives },
  { name: "DUMP_VHOSTS", isCheck: true, lines: virtualHosts },
  { name: "DUMP_RUN_CFG", isCheck: true, lines: runSettings },
  { name: "DUMP_CERTS", isCheck: false, lines: certificates },
  { name: "DUMP_MODULES", isCheck: true, lines: modules },
] as const;
