/** Rules in a section or an .htaccess file. They run after the file was found, so a new URL starts the request again. */
import { DECLINED, OK, Option, type Request, type Verdict } from "../../api/index.js";
import { hasEnded, refuse, runRules } from "./engine.js";
import { leave } from "./leave.js";
import { hasOption, type RuleSet, type Settings } from "./settings.js";
import { isAbsolute, replacePrefix, splitOrigin } from "./urls.js";

const HANDLER = "redirect-handler";
const PREFIX = "redirect:";
const FRAGMENT = /#.*/s;

function rebaseUrl(url: string, directory: string, base: string): string {
  const [origin, path] = splitOrigin(url);
  return origin + (replacePrefix(path, directory.replace(/^\//, ""), base.slice(1)) ?? path);
}

/** Turns a result, which may begin with the directory's path on disk, back into a URL path. */
function toUrlPath({ documentRoot, context }: Request, set: RuleSet, directory: string, path: string): string {
  const rebased =
    set.base === undefined ? replacePrefix(path, documentRoot, "/") : replacePrefix(path, directory, set.base);
  if (rebased !== undefined || hasOption(set, "IgnoreContextInfo")) return rebased ?? path;
  return replacePrefix(path, context?.documentRoot ?? documentRoot, context?.prefix || "/") ?? path;
}

export async function rewriteForDirectory(request: Request, settings: Settings, directory: string): Promise<Verdict> {
  const { local, server } = settings;
  const { filenameText: filename, lazyQuery } = request;
  // mod_dir is about to add the slash.
  if (filename?.equals(directory.slice(0, -1)) && !hasOption(local, "AllowNoSlash")) return DECLINED;
  if (hasEnded(request)) return DECLINED;
  if (!request.hasOption(Option.FollowSymLinks | Option.SymLinksIfOwnerMatch)) {
    const cause = "Options FollowSymLinks and SymLinksIfOwnerMatch are both off, which also forbids RewriteRule";
    refuse(request, 403, `AH00670: ${cause}: ${filename}`);
  }
  const outcome = await runRules(request, local.rules, server.maps, directory);
  if (!outcome) return DECLINED;
  const result = request.filename ?? "";
  if (local.base !== undefined && isAbsolute(result)) request.filename = rebaseUrl(result, directory, local.base);
  const verdict = leave(outcome, lazyQuery);
  if (verdict !== DECLINED) return verdict;
  if (!result.startsWith("/")) refuse(request, 400, `${request.uri} was rewritten to "${result}", which is no path`);
  // Starting again with the same file would never end.
  if (result === filename?.toString()) return OK;
  request.filename = PREFIX + toUrlPath(request, local, directory, result);
  request.handler = HANDLER;
  return OK;
}

/** The handler that goes to the URL which the rules chose. As in httpd, its path is decoded once more. */
export function followRewrite(request: Request): Verdict {
  const { handler, filenameText, lazyQuery } = request;
  const target = handler === HANDLER ? filenameText?.after(PREFIX)?.toString() : undefined;
  if (target === undefined) return DECLINED;
  const query = request.hasClientQuery ? lazyQuery : () => lazyQuery()?.replace(FRAGMENT, "");
  const verdict = request.redirectInternally(target.replace(FRAGMENT, ""), target.includes("#") ? undefined : query);
  const vary = request.headersOut.get("Vary");
  if (vary !== undefined) request.next?.headersOut.set("Vary", vary);
  return verdict;
}
