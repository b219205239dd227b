import type { StoredHash } from "../../api/auth/providers.js";
import { indexRecords, readRecords } from "../../api/auth/records.js";
import { hashProviders } from "../../api/auth/stored-hashes.js";
import { defineModule, FileParser, type Module, type Request } from "../../api/index.js";

interface Settings {
  readonly path: string | undefined;
}

const PASSWORD_FILES = new FileParser(indexRecords);

/** No name holds a line's end, whereas a realm may hold a colon. */
const digestKey = (user: string, realm: string): string => `${user}\n${realm}`;

/** htdigest's "user:realm:hash". The first line for a user and realm counts. */
const DIGEST_FILES = new FileParser((content) => {
  const hashes = new Map<string, string>();
  for (const [user, value] of readRecords(content)) {
    const [, realm = "", hash] = /^(.*?):([0-9a-f]{32})(?::|$)/i.exec(value) ?? [];
    if (hash && !hashes.has(digestKey(user, realm))) hashes.set(digestKey(user, realm), hash);
  }
  return (key: string) => hashes.get(key);
});

function findHash(request: Request, user: string, realm: string | undefined): StoredHash {
  const { path } = request.settings(passwordFile);
  const file =
    path === undefined ? undefined : request.files.load(path, realm === undefined ? PASSWORD_FILES : DIGEST_FILES);
  if (path === undefined || typeof file !== "object") {
    const cause = file ? `AH01620: cannot read the password file ${path} (${file})` : "AH01619: no AuthUserFile is set";
    request.log("error", "authn_file", cause);
    return "failed";
  }
  // Fields after the hash are comments.
  const hash = file.parsed(realm === undefined ? user : digestKey(user, realm))?.split(":")[0];
  return hash === undefined ? "unknownUser" : { hash, source: path };
}

const passwordFile: Module<Settings> = defineModule<Settings>({
  name: "authn_file",
  summary: "Checks passwords against a file that htpasswd or htdigest writes.",
  defaults: { path: undefined },
  directives: {
    AuthUserFile: {
      summary:
        'A file of "user:hash" lines: bcrypt, apr1, $1$, SHA-1, crypt, SHA-256 or SHA-512 crypt. Other hashes ' +
        "of the system's crypt(), such as yescrypt, need /usr/bin/perl. Plain text, and a password over 511 bytes, match nothing. " +
        'For Digest, its lines are "user:realm:hash". An edit applies to the next request.',
      syntax: "file",
      context: "directory",
      override: "AuthConfig",
      read: (args) => ({ path: args.path() }),
    },
  },
  provides: hashProviders("file", findHash),
});

export default passwordFile;
