import { createHash, timingSafeEqual } from "node:crypto";
import { DIGEST_PROVIDERS, PASSWORD_PROVIDERS, type PasswordVerdict } from "../../api/auth/providers.js";
import {
  authTypeOf,
  basicCredentials,
  type Credentials,
  challenge,
  readBasicCredentials,
  realmOf,
} from "../../api/auth/realm.js";
import {
  type Arguments,
  compileTemplate,
  DECLINED,
  defineModule,
  OK,
  type Request,
  type Template,
  type Verdict,
} from "../../api/index.js";
import { lowerCase, toBuffer } from "../../http/bytes.js";

interface Settings {
  /** Their names, in lower case. */
  readonly providers: readonly string[];
  readonly usesDigest: boolean;
  readonly isAuthoritative: boolean;
  readonly fake: { readonly user: Template; readonly password: Template } | undefined;
}

const where = { context: "directory", override: "AuthConfig" } as const;

function complain(request: Request, message: string): void {
  request.log("error", "auth_basic", message);
}

/** Checks a password against what htdigest stored for the realm. */
async function checkDigest(request: Request, name: string, [user, password]: Credentials): Promise<PasswordVerdict> {
  const provider = request.exchange.engine.configuration.catalog.extensions(DIGEST_PROVIDERS).get(name);
  if (!provider) {
    complain(request, `AH02493: the provider ${name} does not support AuthBasicUseDigestAlgorithm`);
    return "failed";
  }
  const realm = realmOf(request) ?? "";
  const stored = await provider(request, user, realm);
  if (typeof stored === "string") return stored;
  const given = toBuffer(createHash("md5").update(`${user}:${realm}:${password}`, "latin1").digest("hex"));
  return given.length === stored.hash.length && timingSafeEqual(given, toBuffer(stored.hash)) ? "granted" : "mismatch";
}

async function askProviders(request: Request, settings: Settings, credentials: Credentials): Promise<PasswordVerdict> {
  const { catalog } = request.exchange.engine.configuration;
  for (const name of settings.providers) {
    const provider = catalog.extensions(PASSWORD_PROVIDERS).get(name);
    if (!provider) {
      complain(request, "AH01616: no provider checks passwords; load authn_file_module");
      return "failed";
    }
    const verdict = await (settings.usesDigest
      ? checkDigest(request, name, credentials)
      : provider(request, ...credentials));
    if (verdict !== "unknownUser") return verdict;
  }
  return "unknownUser";
}

function readProvider(args: Arguments): string {
  const name = args.word();
  // It throws if there is none.
  args.catalog.extension(PASSWORD_PROVIDERS, name);
  return lowerCase(name);
}

async function authenticate(request: Request, settings: Settings): Promise<Verdict> {
  const type = authTypeOf(request);
  if (lowerCase(type ?? "") !== "basic") return DECLINED;
  if (realmOf(request) === undefined) {
    complain(request, `AH01615: need AuthName: ${request.uri}`);
    return 500;
  }
  request.authType = type;
  const credentials = readBasicCredentials(request);
  if (!credentials) return challenge(request);
  const [user] = credentials;
  request.user = user;
  const verdict = await askProviders(request, settings, credentials);
  request.explain(undefined, `Basic authentication of "${user}": ${verdict === "granted" ? "accepted" : "refused"}`);
  if (verdict === "granted") return OK;
  // Guesses would otherwise push useful plans out of the cache.
  request.inputs.forbidCaching("the credentials were refused");
  if (verdict !== "mismatch" && !settings.isAuthoritative) return DECLINED;
  if (verdict === "failed") return 500;
  // fail2ban's filters look for these words.
  complain(
    request,
    verdict === "mismatch"
      ? `AH01617: user ${user}: authentication failure for "${request.uri}": Password Mismatch`
      : `AH01618: user ${user} not found: ${request.uri}`,
  );
  return challenge(request);
}

function readFake(args: Arguments): Settings["fake"] {
  const [user, password = "password"] = [args.word(), args.optional()];
  return lowerCase(user) === "off"
    ? undefined
    : {
        user: compileTemplate(user, { place: args.place }),
        password: compileTemplate(password, { place: args.place }),
      };
}

export default defineModule<Settings>({
  name: "auth_basic",
  summary: "HTTP Basic authentication.",
  idlesByDefault: ["fixups"],
  defaults: { providers: ["file"], usesDigest: false, isAuthoritative: true, fake: undefined },
  directives: {
    AuthBasicProvider: {
      summary: "What checks a password. The first that knows the user decides.",
      syntax: "provider ...",
      default: "file",
      ...where,
      read: (args, { providers = [] }) => ({
        providers: [...providers, ...args.oneOrMore(() => readProvider(args))],
      }),
    },
    AuthBasicAuthoritative: {
      summary: "Off leaves a user whom no provider knows to other modules. If none takes over, the answer is 500.",
      syntax: "On|Off",
      default: "On",
      ...where,
      read: (args) => ({ isAuthoritative: args.flag() }),
    },
    AuthBasicUseDigestAlgorithm: {
      summary: "MD5 checks a password against the hash that htdigest wrote for AuthName, so that one file serves both.",
      syntax: "MD5|Off",
      default: "Off",
      ...where,
      read: (args) => ({ usesDigest: args.choice("MD5", "Off") === "MD5" }),
    },
    AuthBasicFake: {
      summary: "Replaces the Authorization header for a backend, or removes it if either string expression is empty.",
      syntax: "Off|user [password]",
      ...where,
      read: (args) => ({ fake: readFake(args) }),
    },
  },
  order: { fixups: 10 },
  authentication: authenticate,
  fixups(request, { fake }) {
    if (!fake) return;
    const [user, password] = [fake.user(request), fake.password(request)];
    request.headersIn.set("Authorization", user && password ? basicCredentials(user, password) : undefined);
  },
});
