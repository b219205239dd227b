/** A configuration's managed certificates, as the supervisor keeps them. This is loaded only if there are any. */
import { ConfigError } from "../../../config/errors.js";
import type { KeyPair, ManagedPolicy } from "../../../config/managed-domains.js";
import type { Policy, StaplingPolicy } from "../../../config/policy.js";
import { responderOf } from "../../../http/ocsp-url.js";
import type { ManagedCertificates } from "../../messages.js";
import { runTask } from "./client-process.js";
import { causeOf, type KeeperEvents, Services } from "./services.js";
import { Upkeep } from "./upkeep.js";

const plainPairs = (pairs: readonly KeyPair[]): KeyPair[] => pairs.map(({ cert, key }) => ({ cert, key }));

export class Keeper {
  private readonly services: Services;
  private readonly upkeeps: readonly Upkeep[];
  private readonly challenges = new Map<string, KeyPair>();
  private placeholder: KeyPair | undefined;

  private constructor(managed: ManagedPolicy, { user, group }: Policy) {
    this.services = new Services(managed, { user, group });
    this.upkeeps = [...managed.domains.values()].map((domain) => new Upkeep(domain, this.services));
  }

  /** Reads the store, and contacts nobody yet. */
  static async open(managed: ManagedPolicy, policy: Policy): Promise<Keeper> {
    const keeper = new Keeper(managed, policy);
    if (keeper.upkeeps.some(({ domain, serving }) => domain.needsPlaceholder && serving.length === 0)) {
      keeper.placeholder = await runTask({ type: "placeholder" }, keeper.services).catch((error) => {
        throw new ConfigError(`cannot make a certificate to begin with: ${causeOf(error)}`);
      });
    }
    return keeper;
  }

  /** What a new child has to be told. */
  get certificates(): ManagedCertificates {
    const byDomain = new Map(this.upkeeps.map(({ domain, serving }) => [domain.name, plainPairs(serving)]));
    return { byDomain, challenges: this.challenges, placeholder: this.placeholder };
  }

  get staplingPolicies(): StaplingPolicy[] {
    return this.upkeeps.flatMap(({ domain: { name, stapling }, serving }) => {
      if (!stapling) return [];
      const certificates = serving.flatMap(({ leaf, issuer }) => {
        const responderUrl = stapling.forcedResponderUrl ?? responderOf(leaf);
        return responderUrl && issuer ? { path: name, certificate: `${leaf}`, issuer, responderUrl } : [];
      });
      return { ...stapling, certificates };
    });
  }

  /** To be called once only this configuration's children accept connections, since they must answer the challenges. */
  start(events: KeeperEvents): void {
    this.services.events = {
      log: events.log,
      onCertificates: (domain, pairs) => events.onCertificates(domain, plainPairs(pairs)),
      onChallenge: (name, pair) => {
        if (pair) this.challenges.set(name, pair);
        else this.challenges.delete(name);
        return events.onChallenge(name, pair);
      },
    };
    for (const upkeep of this.upkeeps) {
      void this.services.attempt(() => upkeep.publish());
      upkeep.start();
    }
  }

  stop(): void {
    this.services.stop();
    for (const upkeep of this.upkeeps) upkeep.stop();
  }
}
