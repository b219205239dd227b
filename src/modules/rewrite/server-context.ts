/** Rules outside Directory and its kin, which run while the URL is mapped to a file. */

import { DECLINED, type MaybePromise, OK, type Request, selfUrl, type Verdict } from "../../api/index.js";
import { normalizePath } from "../../http/uri.js";
import { hasEnded, type Outcome, refuse, runRules } from "./engine.js";
import { leave } from "./leave.js";
import { hasOption, type RuleSet } from "./settings.js";

function setScriptUrl(request: Request): void {
  const { env, main, uriText } = request;
  const inherited = main ? main.env.get("SCRIPT_URL") : env.get("REDIRECT_SCRIPT_URL");
  const url = (): string => inherited ?? uriText.toString();
  env.set("SCRIPT_URL", url);
  env.set("SCRIPT_URI", () => selfUrl(request, url()));
}

/**
 * A result is a file's name if its first segment exists on disk. That segment must not come from the client, or
 * "RewriteRule ^/x/(.*) /$1" would serve /etc/passwd.
 */
function namesFile({ run, changer }: Outcome, set: RuleSet, path: string): boolean {
  const { request } = run;
  if (run.wasReduced && !hasOption(set, "LegacyPrefixDocRoot")) return false;
  const first = /^\/[^/]*/.exec(path)?.[0] ?? "/";
  const isTrusted =
    hasOption(set, "UnsafePrefixStat") ||
    changer?.flags.allowsAnyPrefix ||
    changer?.source.startsWith(first) ||
    `${normalizePath(path)}/`.startsWith(request.documentRoot.replace(/\/?$/, "/"));
  return isTrusted === true && first !== "/" && request.files.stat(first) !== undefined;
}

function mapToFile(outcome: Outcome, set: RuleSet): Verdict {
  const { request } = outcome.run;
  const { filename = "" } = request;
  if (outcome.last.flags.passesThrough) {
    request.uri = filename;
    return DECLINED;
  }
  if (!filename.startsWith("/")) return 400;
  if (namesFile(outcome, set, filename)) return OK;
  const path = normalizePath(filename) ?? refuse(request, 403, `${request.uri} was rewritten to above DocumentRoot`);
  request.filename = request.documentRoot.replace(/\/$/, "") + path;
  return OK;
}

async function translate(request: Request, set: RuleSet): Promise<Verdict> {
  const { lazyQuery } = request;
  request.filenameText ??= request.uriText;
  const outcome = await runRules(request, set.rules, set.maps);
  return outcome && (leave(outcome, lazyQuery) ?? mapToFile(outcome, set));
}

export function rewriteForServer(request: Request, set: RuleSet): MaybePromise<Verdict> {
  if (hasEnded(request)) return DECLINED;
  setScriptUrl(request);
  return set.rules.length === 0 ? DECLINED : translate(request, set);
}
