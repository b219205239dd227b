import { PASSWORD_PROVIDERS, type PasswordVerdict } from "../../api/auth/providers.js";
import { indexRecords } from "../../api/auth/records.js";
import { defineModule, FileParser, type Module, type Request } from "../../api/index.js";
import { isKnownHash, matchesHash } from "./hashes.js";

interface Settings {
  readonly path: string | undefined;
}

const PASSWORD_FILES = new FileParser(indexRecords);

/** A listing asks about each of its files, and must not pay for the hash each time. */
const checked = new WeakMap<Request["exchange"], Map<string, Promise<boolean>>>();

function matchesOnce(request: Request, password: string, hash: string): Promise<boolean> {
  const { exchange } = request;
  const results = checked.get(exchange) ?? new Map<string, Promise<boolean>>();
  const key = `${hash}:${password}`;
  const result = results.get(key) ?? matchesHash(request, password, hash);
  checked.set(exchange, results.set(key, result));
  return result;
}

async function checkPassword(request: Request, user: string, password: string): Promise<PasswordVerdict> {
  const { path } = request.settings(passwordFile);
  const file = path === undefined ? undefined : request.files.load(path, PASSWORD_FILES);
  if (typeof file !== "object") {
    const cause = file ? `AH01620: cannot read the password file ${path} (${file})` : "AH01619: no AuthUserFile is set";
    request.log("error", "authn_file", cause);
    return "failed";
  }
  // Fields after the hash are comments.
  const hash = file.parsed(user)?.split(":")[0];
  if (hash === undefined) return "unknownUser";
  if (!isKnownHash(hash))
    request.log(
      "warn",
      "authn_file",
      `the password of ${user} in ${path} is not a known hash; set it with htpasswd -B`,
    );
  return (await matchesOnce(request, password, hash)) ? "granted" : "mismatch";
}

const passwordFile: Module<Settings> = defineModule<Settings>({
  name: "authn_file",
  summary: "Checks passwords against a file that htpasswd writes.",
  defaults: { path: undefined },
  directives: {
    AuthUserFile: {
      summary:
        'A file of "user:hash" lines: bcrypt, apr1, $1$, SHA-1, crypt, SHA-256 or SHA-512 crypt. Plain text, and ' +
        "other hashes of the system's crypt() such as yescrypt, match no password. An edit applies to the next request.",
      syntax: "file",
      context: "directory",
      override: "AuthConfig",
      read: (args) => ({ path: args.path() }),
    },
  },
  provides: [PASSWORD_PROVIDERS.provide("file", checkPassword)],
});

export default passwordFile;
