/** Puts the certificates that the supervisor keeps (mod_md) in the place of the hosts' own. */
import type { KeyPair } from "../../config/managed-domains.js";
import type { ServerPolicy, TlsPolicy } from "../../config/policy.js";
import type { TlsServer } from "../../transport/tls.js";
import type { ManagedCertificates } from "../messages.js";

/** RFC 8737 §6.2. */
export const ACME_PROTOCOL = "acme-tls/1";

/** It asks for no client's certificate, whatever the host does. */
const FOR_AUTHORITY: TlsPolicy = { id: ACME_PROTOCOL, context: {}, clientCertificate: "none", verifyDepth: 0 };

export class ManagedTls {
  private readonly byDomain: Map<string, readonly KeyPair[]>;
  private readonly challenges = new Map<string, TlsServer>();
  private readonly placeholder: readonly KeyPair[];
  /** By domain, and then by the id of the hosts' own policy. */
  private readonly made = new Map<string, Map<string, TlsPolicy>>();
  private editions = 0;

  constructor(first: ManagedCertificates | undefined) {
    this.byDomain = new Map(first?.byDomain);
    this.placeholder = first?.placeholder ? [first.placeholder] : [];
    for (const [name, pair] of first?.challenges ?? []) this.setChallenge(name, pair);
  }

  /** Connections that are open keep the certificate that they were shown. */
  setCertificates(domain: string, pairs: readonly KeyPair[]): void {
    this.byDomain.set(domain, pairs);
    this.made.delete(domain);
  }

  setChallenge(name: string, pair: KeyPair | undefined): void {
    if (!pair) return void this.challenges.delete(name);
    const protocols = { names: [ACME_PROTOCOL], honorsOrder: true };
    this.challenges.set(name, { policy: this.withPairs(FOR_AUTHORITY, [pair]), protocols });
  }

  challengeFor(name: string): TlsServer | undefined {
    return this.challenges.get(name);
  }

  policyFor({ managedDomain: domain }: ServerPolicy, own: TlsPolicy): TlsPolicy {
    if (domain === undefined) return own;
    const pairs = this.byDomain.get(domain) ?? [];
    if (pairs.length === 0 && own.context.cert?.length) return own;
    const made = this.made.get(domain) ?? new Map<string, TlsPolicy>();
    const policy = made.get(own.id) ?? this.withPairs(own, pairs.length > 0 ? pairs : this.placeholder);
    this.made.set(domain, made.set(own.id, policy));
    return policy;
  }

  private withPairs(policy: TlsPolicy, pairs: readonly KeyPair[]): TlsPolicy {
    const context = { ...policy.context, cert: pairs.map(({ cert }) => cert), key: pairs.map(({ key }) => key) };
    return { ...policy, context, edition: `${policy.id} ${++this.editions}` };
  }
}
