/** mod_md's part of the policy, and what the supervisor and the phases both know of the store. */
import type { StaplingPolicy } from "./policy.js";

export const CHALLENGES = ["http-01", "tls-alpn-01", "dns-01"] as const;
export type Challenge = (typeof CHALLENGES)[number];

/** "rsa" and the number of bits, or the name of a curve. */
export type KeyType = `rsa${number}` | "P-256" | "P-384";

/** How long before a certificate's end: a time, or a share of its life. */
export type Window = { readonly ms: number } | { readonly share: number };

export interface KeyPair {
  /** The certificate and its issuers, as PEM text. */
  readonly cert: string;
  readonly key: string;
}

/** How an authority is reached, and what it is asked for. */
export interface Enrolment {
  /** The URLs of their directories. */
  readonly authorities: readonly string[];
  /** PEM text that takes the place of the usual roots. */
  readonly trusted: string | undefined;
  readonly proxy: string | undefined;
  readonly proxyTrusted: string | undefined;
  readonly contact: string | undefined;
  readonly binding: { readonly kid: string; readonly hmacKey: string } | undefined;
  readonly mustStaple: boolean;
  readonly profile: string | undefined;
  readonly needsProfile: boolean;
}

export interface ManagedDomain extends Enrolment {
  /** The first of its names. */
  readonly name: string;
  readonly names: readonly string[];
  /** False if no authority may be contacted for it. */
  readonly renews: boolean;
  /** Why it cannot be renewed, although that is wanted. */
  readonly obstacle: string | undefined;
  /** The most preferred first. */
  readonly challenges: readonly Challenge[];
  readonly dnsCommand: readonly string[] | undefined;
  readonly keyTypes: readonly KeyType[];
  /** From MDCertificateFile. They serve in place of those in the store. */
  readonly fixed: readonly KeyPair[];
  readonly renewWindow: Window;
  readonly warnWindow: Window;
  readonly takesAdvice: boolean;
  readonly requiresHttps: "off" | "temporary" | "permanent";
  /** Whether one of its hosts has no SSLCertificateFile to use until there is a certificate. */
  readonly needsPlaceholder: boolean;
  readonly stapling: StaplingPolicy | undefined;
}

export interface Management {
  readonly storeDirectory: string;
  readonly checkIntervalMs: number;
  readonly initialDelayMs: number;
  readonly activationDelayMs: number;
  readonly retryDelayMs: number;
  readonly failuresPerAuthority: number;
  readonly dnsCommandVersion: number;
  readonly notifyCommand: readonly string[] | undefined;
  readonly messageCommand: readonly string[] | undefined;
}

export interface ManagedPolicy extends Management {
  /** By name. */
  readonly domains: ReadonlyMap<string, ManagedDomain>;
}

/** The store's public record of a domain. */
export interface DomainStatus {
  readonly certificates: readonly {
    readonly keyType: string;
    readonly fromMs: number;
    readonly untilMs: number;
    readonly serial: string;
    readonly fingerprint: string;
  }[];
  /** When an authority is next asked for a certificate. */
  readonly nextAttemptMs?: number | undefined;
  /** Since the last success. */
  readonly failures: number;
  readonly lastFailure?: string | undefined;
}

/** All that Pinion writes lies in here, so that httpd finds its own part of the store as it left it. */
export const ownFolder = ({ storeDirectory }: Management): string => `${storeDirectory}/pinion`;

export const statusFile = (management: Management, name: string): string =>
  `${ownFolder(management)}/status/${name}.json`;

export const challengeFile = (management: Management, token: string): string =>
  `${ownFolder(management)}/challenges/${token}`;

/** RFC 8555 §8.3. A token becomes the name of a file. */
export const isToken = (text: string): boolean => /^[\w-]{1,200}$/.test(text);

/** The wildcard that stands for a name in a certificate. */
export const wildcardFor = (name: string): string => name.replace(/^[^.]*/, "*");

/** A record that is missing or damaged is an empty one, since the supervisor writes it anew. */
export function parseStatus(text: string | undefined): DomainStatus {
  try {
    const status = JSON.parse(text ?? "");
    if (Array.isArray(status.certificates) && Number.isInteger(status.failures)) return status;
  } catch {}
  return { certificates: [], failures: 0 };
}
