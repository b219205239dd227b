import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import os from "node:os";
import { resolvePath } from "./compiler.js";
import type { Configuration, Server } from "./configuration.js";
import { CORE_MODULES } from "./core/index.js";
import { mpm } from "./core/mpm.js";
import { protocolSettings } from "./core/protocol.js";
import { errorFormatsOf, type ServerSettings, serverSettings } from "./core/server.js";
import { statusSettings } from "./core/status.js";
import { originOfCorrection, resolveTuning, usableCores } from "./core/tuning.js";
import type { ModuleConfig } from "./declarations.js";
import { kindOf } from "./disk.js";
import type { Problems } from "./errors.js";
import { HostTable } from "./host-table.js";
import {
  DEFAULT_HTTP2,
  type HostAddress,
  type ListenAddress,
  NO_READ_TIMEOUT,
  type Policy,
  type ServerPolicy,
} from "./policy.js";
import { HTTPD_VERSION, VERSION } from "./version.js";

function product(name: string, version: string, tokens: ServerSettings["tokens"]): string {
  if (tokens === "Prod" || tokens === "ProductOnly") return name;
  const parts = version.split(".").slice(0, { Major: 1, Minor: 2 }[tokens as string] ?? 3);
  return `${name}/${parts.join(".")}`;
}

const serverToken = (tokens: ServerSettings["tokens"]): string =>
  `${product("Pinion", VERSION, tokens)}${tokens === "OS" || tokens === "Full" ? ` (${os.type()})` : ""}`;

/** The IP addresses of each host name. */
type Resolved = ReadonlyMap<string, readonly string[]>;

async function resolveNames(addresses: readonly HostAddress[]): Promise<Resolved> {
  const names = [...new Set(addresses.map(({ host }) => host))].flatMap((host) =>
    host === undefined || isIP(host) ? [] : host,
  );
  const entries = names.map(async (name) => {
    const found = await lookup(name, { all: true }).catch(() => []);
    return [name, [...new Set(found.map(({ address }) => address))]] as const;
  });
  return new Map(await Promise.all(entries));
}

function resolveHosts<Address extends HostAddress>(
  address: Address,
  resolved: Resolved,
  report: (cause: string) => void,
): Address[] {
  const found = address.host === undefined ? undefined : resolved.get(address.host);
  if (found?.length === 0) report(`cannot resolve the host name ${address.host}`);
  return found?.map((host) => ({ ...address, host })) ?? [address];
}

const SHAREABLE = [
  "addresses",
  "handshakeTimeout",
  "headTimeout",
  "bodyTimeout",
  "protocols",
  "http2",
  "logTargets",
] as const;

/** Maps are alike only if they are the same. `isDeepStrictEqual` took 6% of the time to read 10,000 hosts. */
function isAlike(one: unknown, other: unknown): boolean {
  if (one === other) return true;
  if (!(one instanceof Object && other instanceof Object) || one instanceof Map) return false;
  const keys = Object.keys(one);
  return (
    keys.length === Object.keys(other).length &&
    keys.every((key) => key in other && isAlike(Reflect.get(one, key), Reflect.get(other, key)))
  );
}

/** Neighbours are mostly alike, and what is one object here stays one in every child and thread. */
function shareEqualParts<Whole>(whole: Whole, neighbour: Whole, keys: readonly (keyof Whole)[]): void {
  for (const key of keys) if (isAlike(whole[key], neighbour[key])) whole[key] = neighbour[key];
}

const HEAD_TIMEOUT = { initialMs: 20_000, maxMs: 40_000, minRate: 500 };
const BODY_TIMEOUT = { initialMs: 20_000, maxMs: 0, minRate: 500 };
const PROTOCOLS = { names: ["http/1.1"], honorsOrder: true };

const isAnyHost = (host: string | undefined): boolean => host === undefined || host === "0.0.0.0" || host === "::";

/**
 * As in httpd, port 443 is for https unless Listen says otherwise, and "*" matches only a Listen for every address.
 * A virtual host with none of the core's directives shares the main server's protocol, which no Listen sets.
 */
function isHttps(server: Server, addresses: readonly HostAddress[], listen: readonly ListenAddress[]): boolean {
  const hasCoreSettings = CORE_MODULES.some((part) => server.scope.section.get(part));
  const own = (hasCoreSettings ? listen : []).find((one) =>
    addresses.some(({ host, port }) => port === one.port && host === (isAnyHost(one.host) ? undefined : one.host)),
  );
  const { protocol = own?.protocol ?? (own?.port === 443 ? "https" : "http") } =
    server.scope.settings(protocolSettings);
  return protocol === "https";
}

function serverPolicy(
  server: Server,
  modules: readonly ModuleConfig[],
  resolved: Resolved,
  problems: Problems,
): ServerPolicy {
  const settings = server.scope.settings(serverSettings);
  const origin = server.scope.section.node?.origin;
  const addresses: HostAddress[] = [];
  const warn = (cause: string): void => problems.warn(origin, `${cause}; as in httpd, that address is left out`);
  for (const address of server.addresses) {
    for (const { host, port } of resolveHosts(address, resolved, warn)) {
      addresses.push({ host: isAnyHost(host) ? undefined : host, port });
    }
  }
  const policy: ServerPolicy = {
    name: server.name,
    aliases: server.aliases,
    addresses,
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
    headTimeout: HEAD_TIMEOUT,
    bodyTimeout: BODY_TIMEOUT,
    protocols: PROTOCOLS,
    http2: DEFAULT_HTTP2,
    logTargets: [],
  };
  if (isHttps(server, addresses, settings.listen)) policy.isHttps = true;
  for (const module of modules) {
    problems.guard(origin ?? problems.origins.get(module), () =>
      module.setServerPolicy?.(policy, server.scope.settings(module), problems),
    );
  }
  return policy;
}

function serverPolicies(
  servers: readonly Server[],
  loaded: readonly ModuleConfig[],
  resolved: Resolved,
  problems: Problems,
): ServerPolicy[] {
  const modules = loaded.filter((module) => module.setServerPolicy);
  let previous: ServerPolicy | undefined;
  return servers.map((server) => {
    const policy = serverPolicy(server, modules, resolved, problems);
    if (previous) {
      shareEqualParts(policy, previous, SHAREABLE);
      shareEqualParts(policy.errorLog, previous.errorLog, ["formats", "levels"]);
    }
    previous = policy;
    return policy;
  });
}

function listenAddresses(written: readonly ListenAddress[], resolved: Resolved, problems: Problems): ListenAddress[] {
  const unique = new Map<string, ListenAddress>();
  const addresses = written.flatMap((each) =>
    resolveHosts(each, resolved, (cause) => problems.error(each.origin, cause)),
  );
  for (const address of addresses) {
    const key = `${address.host} ${address.port}`;
    if (unique.has(key)) problems.warn(address.origin, "this address is already listened on");
    else unique.set(key, address);
  }
  return [...unique.values()];
}

/** An address speaks what its default server does. */
function withProtocols(
  listen: readonly ListenAddress[],
  servers: readonly ServerPolicy[],
  problems: Problems,
): ListenAddress[] {
  const table = new HostTable(servers, ([first = 0]) => servers[first]);
  const securePorts = new Set(servers.flatMap(({ tls, addresses }) => (tls ? addresses.map(({ port }) => port) : [])));
  return listen.map((address) => {
    const isSecure = table.find({ localAddress: address.host ?? "*", localPort: address.port })?.tls !== undefined;
    if (address.protocol === "https" && !isSecure && !securePorts.has(address.port)) {
      problems.warn(
        address.origin,
        "this address is for https, but no server on it has SSLEngine On, so it speaks plain HTTP",
      );
      return { ...address, protocol: "http" };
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
  const resolved = await resolveNames([
    ...settings.listen,
    ...configuration.servers.flatMap(({ addresses }) => addresses),
  ]);
  const servers = serverPolicies(configuration.servers, catalog.loaded, resolved, problems);
  const policy: Policy = {
    listen: withProtocols(listenAddresses(settings.listen, resolved, problems), servers, problems),
    servers,
    serverToken: serverToken(settings.tokens),
    serverSoftware: `${serverToken(settings.tokens)} (compatible with ${product("Apache", HTTPD_VERSION, settings.tokens)})`,
    pidFile: pidFile(settings, snapshot.state.serverRoot),
    user: settings.user,
    group: settings.group,
    chrootDirectory: settings.chrootDirectory,
    transport: tuning.transport,
    tuning: resolveTuning(tuning, catalog.has("mpm_prefork"), usableCores(), (text) =>
      problems.warn(originOfCorrection(text, problems), text),
    ),
    cache: {
      isEnabled: tuning.planCache,
      maxEntries: tuning.planCacheEntries,
      maxBytes: tuning.fileCacheBytes,
      maxDescriptors: tuning.fileCacheDescriptors,
    },
    extendedStatus: catalog.has("status") && main.scope.settings(statusSettings).isExtended,
  };
  for (const module of catalog.loaded) {
    problems.guard(problems.origins.get(module), () =>
      module.setPolicy?.(policy, main.scope.settings(module), problems, configuration),
    );
  }
  return policy;
}
