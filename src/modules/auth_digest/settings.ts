import type { DigestProvider } from "../../api/auth/providers.js";

export interface Settings {
  /** Undefined for "file". */
  readonly providers: readonly DigestProvider[] | undefined;
  readonly domain: readonly string[];
  /** 0 for a nonce that serves once, and negative for one that never expires. */
  readonly lifetimeSeconds: number;
  readonly checksCount: boolean;
  readonly tableBytes: number;
}
