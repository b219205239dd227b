import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import os from "node:os";
import { resolvePath } from "./compiler.js";
import type { Configuration, Server } from "./configuration.js";
import { mpm } from "./core/mpm.js";
import { errorFormatsOf, type ServerSettings, serverSettings } from "./core/server.js";
import { statusSettings } from "./core/status.js";
import { resolveTuning, usableCores } from "./core/tuning.js";
import { kindOf } from "./disk.js";
import type { Origin, Problems } from "./errors.js";
import { HostTable } from "./host-table.js";
import {
  DEFAULT_HTTP2,
  type HostAddress,
  type ListenAddress,
  NO_READ_TIMEOUT,
  type Policy,
  type ServerPolicy,
} from "./policy.js";
import { VERSION } from "./version.js";

function serverToken(tokens: ServerSettings["tokens"]): string {
  if (tokens === "Prod" || tokens === "ProductOnly") return "Pinion";
  const parts = VERSION.split(".").slice(0, { Major: 1, Minor: 2 }[tokens as string] ?? 3);
  return `Pinion/${parts.join(".")}${tokens === "OS" || tokens === "Full" ? ` (${os.type()})` : ""}`;
}

async function resolveHosts<Address extends HostAddress>(
  address: Address,
  origin: Origin | undefined,
  problems: Problems,
): Promise<Address[]> {
  if (address.host === undefined || isIP(address.host)) return [address];
  const found = await lookup(address.host, { all: true }).catch(() => []);
  if (found.length === 0) problems.error(origin, `cannot resolve the host name ${address.host}`);
  return [...new Set(found.map((entry) => entry.address))].map((host) => ({ ...address, host }));
}

async function serverPolicy(server: Server, { catalog }: Configuration, problems: Problems): Promise<ServerPolicy> {
  const settings = server.scope.settings(serverSettings);
  const origin = server.scope.section.node?.origin;
  const resolved = await Promise.all(server.addresses.map((address) => resolveHosts(address, origin, problems)));
  const policy: ServerPolicy = {
    name: server.name,
    aliases: server.aliases,
    addresses: resolved
      .flat()
      .map(({ host, port }) => ({ host: host === "0.0.0.0" || host === "::" ? undefined : host, port })),
    errorLog: {
      target: settings.errorLog,
      serverName: server.name,
      formats: errorFormatsOf(settings),
      levels: settings.logLevels,
    },
    timeoutMs: settings.timeoutMs,
    keepAlive: settings.keepAlive,
    keepAliveTimeoutMs: settings.keepAliveTimeoutMs,
    maxKeepAliveRequests: settings.maxKeepAliveRequests,
    maxLineBytes: settings.maxLineBytes,
    maxFieldBytes: settings.maxFieldBytes,
    maxFields: settings.maxFields,
    handshakeTimeout: NO_READ_TIMEOUT,
    headTimeout: { initialMs: 20_000, maxMs: 40_000, minRate: 500 },
    bodyTimeout: { initialMs: 20_000, maxMs: 0, minRate: 500 },
    protocols: { names: ["http/1.1"], honorsOrder: true },
    http2: DEFAULT_HTTP2,
    logTargets: [],
  };
  for (const module of catalog.loaded) {
    problems.guard(origin, () => module.setServerPolicy?.(policy, server.scope.settings(module), problems));
  }
  return policy;
}

async function listenAddresses(written: readonly ListenAddress[], problems: Problems): Promise<ListenAddress[]> {
  const resolved = await Promise.all(written.map((address) => resolveHosts(address, address.origin, problems)));
  return resolved.flat().filter((address, index, all) => {
    const first = all.findIndex(({ host, port }) => host === address.host && port === address.port);
    if (first < index) problems.warn(address.origin, "this address is already listened on");
    return first === index;
  });
}

/** An address speaks what its default server does. */
function withProtocols(
  listen: readonly ListenAddress[],
  servers: readonly ServerPolicy[],
  problems: Problems,
): ListenAddress[] {
  const table = new HostTable(servers, ([first = 0]) => servers[first]);
  return listen.map((address) => {
    const isSecure = table.find({ localAddress: address.host ?? "*", localPort: address.port })?.tls !== undefined;
    const isUsedSecurely = servers.some(
      ({ tls, addresses }) => tls && addresses.some(({ port }) => port === address.port),
    );
    if (address.protocol === "https" && !isSecure && !isUsedSecurely) {
      problems.error(address.origin, "this address is for https, but no server on it has SSLEngine On");
    }
    return { ...address, protocol: isSecure ? "https" : (address.protocol ?? "http") };
  });
}

function pidFile({ pidFile, runtimeDirectory }: ServerSettings, serverRoot: string): string | undefined {
  const logs = resolvePath(serverRoot, "logs");
  return (pidFile ?? resolvePath(runtimeDirectory ?? (kindOf(logs) ? logs : serverRoot), "httpd.pid")) || undefined;
}

export async function buildPolicy(configuration: Configuration, problems: Problems): Promise<Policy> {
  const { main, catalog, snapshot } = configuration;
  const settings = main.scope.settings(serverSettings);
  const tuning = main.scope.settings(mpm);
  const servers = await Promise.all(
    configuration.servers.map((server) => serverPolicy(server, configuration, problems)),
  );
  const policy: Policy = {
    listen: withProtocols(await listenAddresses(settings.listen, problems), servers, problems),
    servers,
    serverToken: serverToken(settings.tokens),
    pidFile: pidFile(settings, snapshot.state.serverRoot),
    user: settings.user,
    group: settings.group,
    transport: tuning.transport,
    tuning: resolveTuning(tuning, catalog.has("mpm_prefork"), usableCores(), (text) => problems.warn(undefined, text)),
    cache: {
      isEnabled: tuning.planCache,
      maxEntries: tuning.planCacheEntries,
      maxBytes: tuning.fileCacheBytes,
      maxDescriptors: tuning.fileCacheDescriptors,
    },
    extendedStatus: catalog.has("status") && main.scope.settings(statusSettings).isExtended,
  };
  for (const module of catalog.loaded) {
    problems.guard(undefined, () => module.setPolicy?.(policy, main.scope.settings(module), problems));
  }
  return policy;
}
