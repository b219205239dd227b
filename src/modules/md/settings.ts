import type { Origin } from "../../api/index.js";
import type { Challenge, Enrolment, ManagedDomain, Management } from "../../api/managed-domains.js";
import type { PemFile } from "../ssl/api.js";

/** What each managed domain can have a value of its own for. */
export interface DomainSettings
  extends Enrolment,
    Pick<ManagedDomain, "dnsCommand" | "keyTypes" | "renewWindow" | "warnWindow" | "takesAdvice" | "requiresHttps"> {
  readonly hasAgreed: boolean;
  readonly renewMode: "always" | "auto" | "manual";
  readonly addsMembers: boolean;
  readonly challenges: readonly Challenge[] | undefined;
  readonly staples: boolean;
  readonly members: readonly string[];
  readonly certificates: readonly PemFile[];
  readonly keys: readonly PemFile[];
}

/** An MDomain line or section. */
export interface Declared {
  readonly names: readonly [string, ...string[]];
  readonly own: Partial<DomainSettings>;
  readonly origin: Origin;
}

/** These hold for the whole server, wherever they are written. */
export interface GlobalSettings extends Management {
  readonly declared: readonly Declared[];
  /** The local ports that the authority's connections to 80 and 443 arrive at, or 0. */
  readonly httpPort: number;
  readonly httpsPort: number;
  readonly managesMain: boolean;
  readonly matchesAliases: boolean;
  readonly staplesOthers: boolean;
  readonly showsOnStatusPage: boolean;
  readonly showsCertificateStatus: boolean;
}

export type Settings = DomainSettings & GlobalSettings;

export const HOUR_MS = 3_600_000;

export const AUTHORITIES: Readonly<Record<string, string>> = {
  letsencrypt: "https://acme-v02.api.letsencrypt.org/directory",
  "letsencrypt-test": "https://acme-staging-v02.api.letsencrypt.org/directory",
  buypass: "https://api.buypass.com/acme/directory",
  "buypass-test": "https://api.test4.buypass.no/acme/directory",
};

export const DEFAULTS: Settings = {
  authorities: [AUTHORITIES.letsencrypt as string],
  trusted: undefined,
  proxy: undefined,
  proxyTrusted: undefined,
  contact: undefined,
  binding: undefined,
  mustStaple: false,
  profile: undefined,
  needsProfile: false,
  dnsCommand: undefined,
  keyTypes: ["rsa2048"],
  renewWindow: { share: 0.33 },
  warnWindow: { share: 0.1 },
  takesAdvice: true,
  requiresHttps: "off",
  hasAgreed: false,
  renewMode: "auto",
  addsMembers: true,
  challenges: undefined,
  staples: false,
  members: [],
  certificates: [],
  keys: [],
  storeDirectory: "md",
  checkIntervalMs: 12 * HOUR_MS,
  initialDelayMs: 0,
  activationDelayMs: 0,
  retryDelayMs: 30_000,
  failuresPerAuthority: 13,
  dnsCommandVersion: 1,
  notifyCommand: undefined,
  messageCommand: undefined,
  declared: [],
  httpPort: 80,
  httpsPort: 443,
  managesMain: false,
  matchesAliases: true,
  staplesOthers: true,
  showsOnStatusPage: true,
  showsCertificateStatus: true,
};
