/** -t, -S and -M. */
import type { Server } from "../config/configuration.js";
import { kindOf } from "../config/disk.js";
import { describeProblem, type Problem } from "../config/errors.js";
import type { Loaded } from "../config/load.js";
import { isUserModule } from "../config/user-modules.js";
import { bracketed } from "../http/host.js";
import { directoryOf } from "../http/uri.js";
import { adviceOnVariables } from "./advice.js";
import { print, printError } from "./output.js";

/** In the order of the files and their lines. */
export function printProblems(problems: readonly Problem[]): void {
  const files = [...new Set(problems.map(({ origin }) => origin?.file))];
  const rank = ({ origin }: Problem): number => files.indexOf(origin?.file) * 1e9 + (origin?.line ?? 0);
  for (const problem of problems.toSorted((one, other) => rank(one) - rank(other))) {
    printError(
      describeProblem(
        problem.severity === "warning" ? { ...problem, message: `warning: ${problem.message}` } : problem,
      ),
    );
  }
  for (const advice of adviceOnVariables(problems.map(({ message }) => message))) printError(advice);
}

/** A start finds these faults by opening the logs and PidFile, which a check must not do. */
export function checkDirectories({ policy, problems }: Loaded): void {
  const { pidFile } = policy;
  // Only a warning, since a service manager may make this directory as it starts the server.
  if (pidFile !== undefined && kindOf(directoryOf(pidFile)) !== "directory")
    problems.warn(undefined, `the directory of PidFile ${pidFile} is missing; make it before a start`);
  for (const target of new Set(
    policy.servers.flatMap(({ errorLog, logTargets }) => [errorLog.target, ...logTargets]),
  )) {
    if (target?.startsWith("/") && kindOf(directoryOf(target)) !== "directory") {
      problems.error(undefined, `the log ${target} cannot be written, because its directory cannot be found`);
    }
  }
}

export function printModules({ configuration: { catalog } }: Loaded): void {
  const lines = catalog.loaded.flatMap((module) => {
    const kind = module.alwaysLoaded && !isUserModule(module) ? "static" : "shared";
    return [module.name, ...(module.aliases ?? [])]
      .filter((name) => catalog.has(name))
      .map((name) => ` ${name}_module (${kind})`);
  });
  print(["Loaded Modules:", ...new Set(lines)].join("\n"));
}

function describeHost({ name, scope, aliases }: Server, isDefault: boolean): string[] {
  const origin = scope.section.node?.origin;
  return [
    `    ${isDefault ? "default server" : "namevhost"} ${name} (${origin?.file}:${origin?.line})`,
    ...aliases.map((alias) => `        ${/[*?]/.test(alias) ? "wild alias" : "alias"} ${alias}`),
  ];
}

export function printSettings({ configuration, policy }: Loaded): void {
  const { main, servers, snapshot } = configuration;
  const byAddress = new Map<string, Server[]>();
  for (const server of servers) {
    for (const { host = "*", port = "*" } of policy.servers[server.index]?.addresses ?? []) {
      const address = `${bracketed(host)}:${port}`;
      if (!byAddress.get(address)?.push(server)) byAddress.set(address, [server]);
    }
  }
  const { tuning } = policy;
  const lines = [
    "VirtualHost configuration:",
    ...[...byAddress].flatMap(([address, hosts]) => [
      address,
      ...hosts.flatMap((host, index) => describeHost(host, index === 0)),
    ]),
    `ServerRoot: "${snapshot.state.serverRoot}"`,
    `Main DocumentRoot: "${main.documentRoot}"`,
    `Main ErrorLog: "${policy.servers[0]?.errorLog.target ?? "standard error"}"`,
    `PidFile: "${policy.pidFile ?? "none"}"`,
    ...policy.listen.map(({ host = "*", port }) => `Listen: ${bracketed(host)}:${port}`),
    ...[...snapshot.state.defines].map(([name, value]) => `Define: ${name}${value === undefined ? "" : `=${value}`}`),
    ...(policy.user === undefined ? [] : [`User: name="${policy.user}"`]),
    ...(policy.group === undefined ? [] : [`Group: name="${policy.group}"`]),
    `Children: ${tuning.startServers} at start, ${tuning.childLimit} at most`,
    `Slots: ${tuning.threadsPerChild} per child on ${tuning.workerThreads} threads, ${tuning.threadsPerChild * tuning.maxChildren} in all`,
  ];
  print(lines.join("\n"));
}
