import { X509Certificate } from "node:crypto";
import type { StaplingPolicy } from "../../../config/policy.js";
import type { Staple } from "../../messages.js";
import { Renewal, type StapleEvents } from "./renewal.js";

/** Fetches a configuration's OCSP responses in the background. As in httpd, servers that share a certificate share one. */
export class Stapler {
  private readonly renewals = new Map<string, Renewal>();

  /** It begins with the valid responses of `previous`, so that a restart does not depend on the responders. */
  constructor(policies: readonly StaplingPolicy[], previous: Stapler | undefined, events: StapleEvents) {
    for (const policy of policies) {
      for (const subject of policy.certificates) {
        const fingerprint = new X509Certificate(subject.certificate).fingerprint256;
        if (this.renewals.has(fingerprint)) continue;
        const before = previous?.renewals.get(fingerprint);
        this.renewals.set(fingerprint, new Renewal(fingerprint, subject, policy, events, before));
      }
    }
  }

  /** What a new child has to be told. */
  get staples(): Staple[] {
    return [...this.renewals.values()].flatMap(({ staple }) => staple ?? []);
  }

  stop(): void {
    for (const renewal of this.renewals.values()) renewal.stop();
  }
}
