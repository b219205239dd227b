import type { Arguments } from "../../config/arguments.js";
import { ExtensionPoint } from "../../config/declarations.js";
import type { Section } from "../../config/scope.js";
import { splitWords } from "../../config/syntax.js";
import { compileTemplate } from "../../expr/index.js";
import type { MaybePromise } from "../../request/module.js";
import type { Request } from "../../request/request.js";

/** A provider that answers "failed" has logged why. */
export type PasswordVerdict = "granted" | "mismatch" | "unknownUser" | "failed";

export type PasswordProvider = (request: Request, user: string, password: string) => MaybePromise<PasswordVerdict>;

/** What AuthBasicProvider can name. */
export const PASSWORD_PROVIDERS = new ExtensionPoint<PasswordProvider>("authentication provider");

/** `source` says where it is kept, for messages. */
export type StoredHash = { readonly hash: string; readonly source: string } | "unknownUser" | "failed";

/** Finds the MD5 of "user:realm:password", in hexadecimal. */
export type DigestProvider = (request: Request, user: string, realm: string) => MaybePromise<StoredHash>;

/** What AuthDigestProvider can name. */
export const DIGEST_PROVIDERS = new ExtensionPoint<DigestProvider>("Digest authentication provider");

/** By AuthType, other than Basic: each gives the value of WWW-Authenticate. */
export const CHALLENGES = new ExtensionPoint<(request: Request) => string>("authentication challenge");

/** Reads the rest of a Require line: a string expression, whose result is split into words. */
export function readWordList(args: Arguments): (request: Request) => string[] {
  const expand = compileTemplate(args.raw(), { place: args.place });
  return (request) => splitWords(expand(request));
}

/** Runs a provider with the settings of its alias laid over the request's. */
export async function within<Result>(
  request: Request,
  section: Section,
  run: () => MaybePromise<Result>,
): Promise<Result> {
  const { scope } = request;
  request.scope = scope.with(section);
  try {
    return await run();
  } finally {
    request.scope = scope;
  }
}
