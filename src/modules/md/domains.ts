/** Gives each host its managed domain, and each domain its names and settings. */
import { ConfigError, type Module, type Policy, type Problems, serverSettings } from "../../api/index.js";
import { type Challenge, type ManagedDomain, wildcardFor } from "../../api/managed-domains.js";
import type { Scope, ServerPolicy } from "../../api/servers.js";
import { lowerCase } from "../../http/bytes.js";
import { keyPairOf, startStapling } from "../ssl/api.js";
import type { Declared, DomainSettings, Settings } from "./settings.js";
import { isDnsName } from "./values.js";

interface Host {
  readonly server: ServerPolicy;
  readonly scope: Scope;
}

const namesOf = ({ server }: Host): string[] => [lowerCase(server.name), ...server.aliases];

function indexByName(domains: readonly Declared[], problems: Problems): Map<string, Declared> {
  const byName = new Map<string, Declared>();
  for (const domain of domains) {
    for (const name of domain.names) {
      const other = byName.get(name)?.origin;
      if (other) problems.error(domain.origin, `${name} is in the managed domain of ${other.file}:${other.line} too`);
      else byName.set(name, domain);
    }
  }
  return byName;
}

function possibleChallenges(policy: Policy, settings: Settings, hosts: readonly Host[]): Challenge[] {
  const listens = (port: number, protocol: string): boolean =>
    policy.listen.some((address) => address.port === port && address.protocol === protocol);
  const byPort: Challenge[] = [];
  if (listens(settings.httpPort, "http")) byPort.push("http-01");
  if (listens(settings.httpsPort, "https")) byPort.push("tls-alpn-01");
  if (hosts.some(({ server }) => server.protocols.names.includes("acme-tls/1"))) byPort.reverse();
  return settings.dnsCommand ? [...byPort, "dns-01"] : byPort;
}

function obstacleTo(
  names: readonly string[],
  challenges: readonly Challenge[],
  settings: Settings,
): string | undefined {
  if (!settings.hasAgreed)
    return 'the authority\'s terms of service have not been agreed to; read them, and add "MDCertificateAgreement accepted"';
  if (challenges.includes("dns-01") && !settings.dnsCommand) return "dns-01 needs MDChallengeDns01";
  if (names.some((name) => name.startsWith("*")) && !challenges.includes("dns-01"))
    return "a wildcard can only be proved by dns-01; add MDChallengeDns01";
  if (challenges.length === 0)
    return `the server listens neither for HTTP on port ${settings.httpPort} nor for HTTPS on ${settings.httpsPort}; see MDPortMap`;
  return undefined;
}

function allNames({ names, origin }: Declared, hosts: readonly Host[], settings: Settings, problems: Problems) {
  const all = new Set(names);
  for (const name of new Set(hosts.flatMap(namesOf))) {
    if (all.has(name) || all.has(wildcardFor(name))) continue;
    const canBeProved = isDnsName(name) && /\.[a-z]/.test(name) && (!name.startsWith("*") || settings.dnsCommand);
    if (settings.addsMembers && canBeProved) all.add(name);
    else problems.warn(origin, `the certificate for ${names[0]} will not cover ${name}, a name of one of its hosts`);
  }
  // An authority refuses a name beside the wildcard that covers it.
  return [...all].filter((name) => name.startsWith("*") || !all.has(wildcardFor(name)));
}

function fixedPairs({ certificates, keys }: DomainSettings, problems: Problems): ManagedDomain["fixed"] {
  if (certificates.length !== keys.length)
    throw new ConfigError("each MDCertificateFile needs an MDCertificateKeyFile");
  return certificates.map((certificate, at) => keyPairOf(certificate, keys[at] ?? certificate, problems));
}

function adminOf(scope: Scope): string | undefined {
  const address = scope.settings(serverSettings).admin?.replace(/^mailto:/, "");
  // An authority refuses an account for such defaults as webmaster@localhost and you@example.com.
  return /^[^@\s]+@(?!example\.(com|org|net)$)[^@\s]+\.[a-z]+$/i.test(address ?? "") ? address : undefined;
}

function describe(declared: Declared, hosts: readonly Host[], settings: Settings, policy: Policy, problems: Problems) {
  const [name] = declared.names;
  const names = allNames(declared, hosts, settings, problems);
  const fixed = fixedPairs(settings, problems);
  const challenges = settings.challenges ?? possibleChallenges(policy, settings, hosts);
  const { renewMode } = settings;
  const isWanted = renewMode === "always" || (renewMode === "auto" && hosts.length > 0 && fixed.length === 0);
  const obstacle = isWanted ? obstacleTo(names, challenges, settings) : undefined;
  if (obstacle) problems.warn(declared.origin, `no certificate can be got for ${name}: ${obstacle}`);
  if (hosts.length === 0 && renewMode === "auto")
    problems.warn(
      declared.origin,
      `no virtual host has a name of ${name}, so it gets no certificate; see MDBaseServer`,
    );
  for (const { server, scope } of hosts) {
    server.managedDomain = name;
    if (settings.staples) startStapling(server, scope, problems);
  }
  const secured = hosts.flatMap(({ server }) => server.tls ?? []);
  const { authorities, trusted, proxy, proxyTrusted, contact, binding, mustStaple, profile, needsProfile } = settings;
  const { dnsCommand, keyTypes, renewWindow, warnWindow, takesAdvice, requiresHttps } = settings;
  return {
    ...{ authorities, trusted, proxy, proxyTrusted, contact, binding, mustStaple, profile, needsProfile },
    ...{ name, names, fixed, challenges, obstacle, dnsCommand, keyTypes, renewWindow, warnWindow, takesAdvice },
    requiresHttps,
    renews: isWanted && !obstacle,
    needsPlaceholder: secured.some(({ context }) => context.cert?.length === 0),
    stapling: secured.find(({ stapling }) => stapling)?.stapling,
  } satisfies ManagedDomain;
}

/** `scopes` are those of `policy.servers`. */
export function manageDomains(policy: Policy, scopes: readonly Scope[], md: Module<Settings>, problems: Problems) {
  const written = scopes.flatMap((scope) => scope.section.get(md) ?? []);
  if (written.length === 0) return;
  const main = scopes[0] as Scope;
  const global: Settings = Object.assign({}, main.settings(md), ...written);
  const declared = written.flatMap((settings) => settings.declared ?? []);
  const byName = indexByName(declared, problems);
  const hostsOf = new Map(declared.map((domain): [Declared, Host[]] => [domain, []]));
  for (const [at, server] of policy.servers.entries()) {
    const host = { server, scope: scopes[at] as Scope };
    const names = at > 0 || global.managesMain ? namesOf(host).slice(0, global.matchesAliases ? undefined : 1) : [];
    const domain = [...names, ...names.map(wildcardFor)].map((name) => byName.get(name)).find(Boolean);
    if (domain) hostsOf.get(domain)?.push(host);
    else if (global.staplesOthers && host.scope.settings(md).staples) startStapling(server, host.scope, problems);
  }
  const domains = new Map<string, ManagedDomain>();
  for (const [domain, hosts] of hostsOf) {
    const layers = [...hosts.map(({ scope }) => scope.section.get(md)), domain.own];
    const settings: Settings = Object.assign({}, main.settings(md), ...layers);
    const contact = settings.contact ?? [...hosts.map(({ scope }) => scope), main].map(adminOf).find(Boolean);
    const complete = { ...settings, contact, httpPort: global.httpPort, httpsPort: global.httpsPort };
    problems.guard(domain.origin, () => {
      domains.set(domain.names[0], describe(domain, hosts, complete, policy, problems));
    });
  }
  if (domains.size === 0) return;
  const { storeDirectory, checkIntervalMs, initialDelayMs, activationDelayMs, retryDelayMs } = global;
  const { failuresPerAuthority, dnsCommandVersion, notifyCommand, messageCommand } = global;
  policy.managed = {
    ...{ domains, storeDirectory, checkIntervalMs, initialDelayMs, activationDelayMs, retryDelayMs },
    ...{ failuresPerAuthority, dnsCommandVersion, notifyCommand, messageCommand },
  };
}
