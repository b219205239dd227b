/** mod_authn_core's settings, which the modules that ask for a user and those that judge one both need. */
import type { ModuleConfig } from "../../config/declarations.js";
import { compileTemplate, type Template } from "../../expr/index.js";
import { lowerCase, toBuffer } from "../../http/bytes.js";
import type { Request } from "../../request/request.js";
import { CHALLENGES, DIGEST_PROVIDERS, PASSWORD_PROVIDERS, within } from "./providers.js";

interface Settings {
  readonly type: Template | undefined;
  readonly realm: Template | undefined;
}

const where = { context: "directory", override: "AuthConfig" } as const;

export const authnCore: ModuleConfig<Settings> = {
  name: "authn_core",
  summary: "Says how a client is asked who it is.",
  defaults: { type: undefined, realm: undefined },
  directives: {
    AuthType: {
      summary: "How to ask for a user. It is a string expression. A type that no module provides answers 500.",
      syntax: "None|Basic|Digest",
      ...where,
      read: (args) => ({ type: compileTemplate(args.word(), { place: args.place }) }),
    },
    AuthName: {
      summary: "The realm that a password is asked for. It is a string expression.",
      syntax: "realm",
      ...where,
      read: (args) => ({ realm: compileTemplate(args.word(), { place: args.place }) }),
    },
    "<AuthnProviderAlias": {
      summary: "Names a provider together with the settings inside, for AuthBasicProvider or AuthDigestProvider.",
      syntax: "provider alias",
      context: "global",
      read(args) {
        const [name, alias] = [args.word(), args.word()];
        if (args.hasMore) args.warn(`<AuthnProviderAlias: "${args.raw()}" has no effect`);
        if (lowerCase(name) === lowerCase(alias)) args.fail("the alias must differ from the provider's name");
        if (args.catalog.extensions(PASSWORD_PROVIDERS).has(lowerCase(alias))) args.fail(`"${alias}" is already taken`);
        const provider = args.catalog.extension(PASSWORD_PROVIDERS, name);
        const section = args.section({ context: "directory", section: "AuthnProviderAlias" });
        args.catalog.define(
          PASSWORD_PROVIDERS.provide(alias, (request, user, password) =>
            within(request, section, () => provider(request, user, password)),
          ),
        );
        const forDigest = args.catalog.extensions(DIGEST_PROVIDERS).get(lowerCase(name));
        if (!forDigest) return;
        args.catalog.define(
          DIGEST_PROVIDERS.provide(alias, (request, user, realm) =>
            within(request, section, () => forDigest(request, user, realm)),
          ),
        );
      },
    },
  },
};

export function authTypeOf(request: Request): string | undefined {
  const type = request.settings(authnCore).type?.(request);
  return type === undefined || lowerCase(type) === "none" ? undefined : type;
}

export const realmOf = (request: Request): string | undefined => request.settings(authnCore).realm?.(request);

const FOR_ORIGIN = { credentials: "Authorization", challenge: "WWW-Authenticate" };
const FOR_PROXY = { credentials: "Proxy-Authorization", challenge: "Proxy-Authenticate" };

/** RFC 9110 §11.7: a forward proxy leaves the origin server's fields alone. */
export const authFieldsOf = ({ isForProxy }: Request): typeof FOR_ORIGIN => (isForProxy ? FOR_PROXY : FOR_ORIGIN);

/** Asks the client for a user and password (RFC 7617 §2). Returns the status to answer with. */
export function challenge(request: Request): number {
  const type = lowerCase(authTypeOf(request) ?? "");
  const other = request.exchange.engine.configuration.catalog.extensions(CHALLENGES).get(type);
  if (other) request.errorHeadersOut.set(authFieldsOf(request).challenge, other(request));
  if (type !== "basic") return 401;
  // As in httpd, a quote that the realm has already escaped stays as it is.
  const realm = (realmOf(request) ?? "").replace(/\\.|["\\]/gs, (found) => (found.length > 1 ? found : `\\${found}`));
  request.errorHeadersOut.set(authFieldsOf(request).challenge, `Basic realm="${realm}"`);
  return 401;
}

/** The Authorization header that answers a challenge. */
export const basicCredentials = (user: string, password: string): string =>
  `Basic ${toBuffer(`${user}:${password}`).toString("base64")}`;

export type Credentials = readonly [user: string, password: string];

/** RFC 7617 §2. As in httpd, the text ends at the first byte that is not base64, and the credentials at a NUL. */
export function readBasicCredentials(request: Request): Credentials | undefined {
  const header = request.headersIn.get(authFieldsOf(request).credentials);
  if (header === undefined) return undefined;
  const encoded = /^Basic(?: [ \t]*([A-Za-z\d+/]*)|$)/i.exec(header);
  if (!encoded) {
    request.log("error", "auth_basic", `AH01614: client used wrong authentication scheme: ${request.uri}`);
    return undefined;
  }
  const decoded = Buffer.from(encoded[1] ?? "", "base64").toString("latin1");
  const [user = "", ...password] = (decoded.split("\0")[0] ?? "").split(":");
  return [user, password.join(":")];
}
