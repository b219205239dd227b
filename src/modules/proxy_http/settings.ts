import { MODERN_VERSIONS } from "../../api/tls/arguments.js";
import type { ProxyTlsSettings } from "../../api/tls/proxy-directives.js";

export interface Settings extends ProxyTlsSettings {
  readonly forwardsExpectation: boolean;
  readonly tunnelIdleMs?: number;
}

export const DEFAULTS: Settings = {
  forwardsExpectation: true,
  allowsTls: false,
  verification: "none",
  verifyDepth: 1,
  checksName: true,
  checksCommonName: true,
  checksDates: true,
  versions: MODERN_VERSIONS,
};
