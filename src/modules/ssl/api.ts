/** What mod_md needs of mod_ssl. */
import type { Problems } from "../../api/index.js";
import type { KeyPair } from "../../api/managed-domains.js";
import type { Scope, ServerPolicy } from "../../api/servers.js";
import { type Identity, identitiesOf } from "./certificates.js";
import ssl from "./index.js";
import { tlsPolicyOf } from "./policy.js";
import { DEFAULTS, type PemFile } from "./settings.js";

export type { PemFile };

/** Throws unless the files hold a certificate and its key. */
export function keyPairOf(certificate: PemFile, keyFile: PemFile, problems: Problems): KeyPair {
  const [{ cert, key }] = identitiesOf({ ...DEFAULTS, certificates: [certificate], keys: [keyFile] }, problems) as [
    Identity,
  ];
  return { cert, key };
}

/** As if the server had SSLUseStapling On. */
export function startStapling(server: ServerPolicy, scope: Scope, problems: Problems): void {
  const settings = scope.settings(ssl);
  if (server.tls && !settings.stapling)
    server.tls = tlsPolicyOf(server, { ...settings, stapling: settings.engine }, problems);
}
