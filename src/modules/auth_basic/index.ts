import { PASSWORD_PROVIDERS, type PasswordProvider, type PasswordVerdict } from "../../api/auth/providers.js";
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
import { lowerCase } from "../../http/bytes.js";

interface Settings {
  /** Undefined for "file". */
  readonly providers: readonly PasswordProvider[] | undefined;
  readonly isAuthoritative: boolean;
  readonly fake: { readonly user: Template; readonly password: Template } | undefined;
}

const where = { context: "directory", override: "AuthConfig" } as const;

function complain(request: Request, message: string): void {
  request.log("error", "auth_basic", message);
}

async function askProviders(request: Request, settings: Settings, credentials: Credentials): Promise<PasswordVerdict> {
  const { catalog } = request.exchange.engine.configuration;
  for (const provider of settings.providers ?? [catalog.extensions(PASSWORD_PROVIDERS).get("file")]) {
    if (!provider) {
      complain(request, "AH01616: no provider checks passwords; load authn_file_module");
      return "failed";
    }
    const verdict = await provider(request, ...credentials);
    if (verdict !== "unknownUser") return verdict;
  }
  return "unknownUser";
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
  defaults: { providers: undefined, isAuthoritative: true, fake: undefined },
  directives: {
    AuthBasicProvider: {
      summary: "What checks a password. The first that knows the user decides.",
      syntax: "provider ...",
      default: "file",
      ...where,
      read: (args, { providers = [] }) => ({
        providers: [...providers, ...args.oneOrMore(() => args.catalog.extension(PASSWORD_PROVIDERS, args.word()))],
      }),
    },
    AuthBasicAuthoritative: {
      summary: "Off leaves a user whom no provider knows to other modules. If none takes over, the answer is 500.",
      syntax: "On|Off",
      default: "On",
      ...where,
      read: (args) => ({ isAuthoritative: args.flag() }),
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
