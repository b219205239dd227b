/** Says how to ask for an encrypted key's pass phrase. Only a supervisor that is about to serve does ask. */
import { ConfigError, type Policy, serverSettings, type TlsPolicy } from "../../api/index.js";
import type { Identity } from "./certificates.js";
import type { Settings } from "./settings.js";

/** httpd names a server's first three keys so, whatever their algorithms are, and numbers the rest. */
const KEY_NAMES = ["RSA", "DSA", "ECC"];
const HTTPS_PORT = 443;

export type NamedServer = Pick<Policy["servers"][number], "name" | "addresses">;

/** As in httpd, a ServerName without a port hides that of the virtual host's address. */
function nameAndPort({ name, addresses }: NamedServer, { engineSection }: Settings): string {
  const written = engineSection?.get(serverSettings)?.name;
  return `${name}:${(written?.host === name ? written.port : addresses[0]?.port) ?? HTTPS_PORT}`;
}

export function lockedKeysOf(
  server: NamedServer,
  settings: Settings,
  identities: readonly Identity[],
): TlsPolicy["lockedKeys"] {
  return identities.flatMap(({ file, lockedIn: path }, index) => {
    if (path === undefined) return [];
    const { program, pipeArgs } = settings.passPhraseDialog ?? {};
    if (program === undefined) {
      throw new ConfigError(
        `the key in ${path} is encrypted; name a program that prints its pass phrase, with "SSLPassPhraseDialog exec:program"`,
      );
    }
    if (pipeArgs) return [{ index, path, program: `|${program}`, args: pipeArgs }];
    const position = settings.certificates.indexOf(file);
    return [{ index, path, program, args: [nameAndPort(server, settings), KEY_NAMES[position] ?? `${position}`] }];
  });
}
