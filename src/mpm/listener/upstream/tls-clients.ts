import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import type { Upstream, UpstreamTls } from "../../../plan/upstream.js";
import { clock } from "../../../system/clock.js";
import type { PeerCertificate, TlsClient } from "../../../transport/tls.js";

/** Under ProxyPreserveHost, clients choose the names. */
const MAX_CLIENTS = 1024;

const names = (certificate: X509Certificate, name: string): boolean =>
  (isIP(name) !== 0 && certificate.checkIP(name) !== undefined) ||
  certificate.checkHost(name, { subject: "always", partialWildcards: false }) !== undefined;

const isCurrent = ({ validFrom, validTo }: X509Certificate): boolean =>
  Date.parse(validFrom) <= clock.wallMs && clock.wallMs <= Date.parse(validTo);

/** What is wrong with an upstream's certificate, if anything. */
export function objectionTo({ chain, fault }: PeerCertificate, rules: UpstreamTls, name: string): string | undefined {
  const [own] = chain;
  if (!own) return "its certificate is missing";
  if (rules.verifyDepth !== undefined) {
    if (fault) return `its certificate is not trusted (${fault.message})`;
    if (rules.lacksRevocations) return "its certificate cannot be checked without SSLProxyCARevocationFile";
    if (chain.length - 1 > rules.verifyDepth) return "its certificate has a longer chain than SSLProxyVerifyDepth";
  }
  const certificate = new X509Certificate(own);
  if (rules.checksDates && !isCurrent(certificate)) return "its certificate has expired, or is not valid yet";
  return rules.checksName && !names(certificate, name) ? `its certificate does not name ${name}` : undefined;
}

/** The TLS settings that the workers have announced, and a session to resume for each server. */
export class TlsClients {
  private readonly settings = new Map<string, UpstreamTls>();
  private readonly clients = new Map<string, TlsClient>();

  learn(id: string, settings: UpstreamTls): void {
    if (!this.settings.has(id)) this.settings.set(id, settings);
  }

  for({ name, tls }: Upstream): TlsClient | undefined {
    if (!tls) return undefined;
    const { serverName } = tls;
    const key = `${name} ${tls.settings} ${serverName}`;
    const rules = this.settings.get(tls.settings) as UpstreamTls;
    const client = this.clients.get(key) ?? {
      context: rules.context,
      serverName,
      protocols: ["http/1.1"],
      objectionTo: (certificate) => objectionTo(certificate, rules, serverName),
    };
    if (this.clients.size >= MAX_CLIENTS) this.clients.clear();
    this.clients.set(key, client);
    return client;
  }
}
