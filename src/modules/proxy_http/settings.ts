import type { SecureVersion } from "node:tls";

export interface Settings {
  readonly forwardsExpectation: boolean;
  readonly tunnelIdleMs?: number;

  readonly allowsTls: boolean;
  readonly verification: "none" | "optional" | "require" | "optional_no_ca";
  readonly verifyDepth: number;
  readonly checksName: boolean;
  readonly checksCommonName: boolean;
  readonly checksDates: boolean;
  readonly checksRevocation: boolean;
  readonly versions: readonly SecureVersion[];
  readonly ciphers?: string;
  readonly tls13Ciphers?: string;
  /** These are PEM text. */
  readonly authorities?: string;
  readonly revocations?: string;
  readonly identity?: string;
  readonly identityChain?: string;
}

export const DEFAULTS: Settings = {
  forwardsExpectation: true,
  allowsTls: false,
  verification: "none",
  verifyDepth: 1,
  checksName: true,
  checksCommonName: true,
  checksDates: true,
  checksRevocation: false,
  versions: ["TLSv1.2", "TLSv1.3"],
};
