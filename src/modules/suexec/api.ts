/** How the modules that run programs have them run as their owner. */
import { coreSettings, Refusal, type Request } from "../../api/index.js";
import { findSuexec, groupsOf } from "../../api/scripts.js";
import { lastSegment } from "../../http/uri.js";
import { type Owner, suexec } from "./index.js";

/** As in httpd, that takes only the wrapper, and not this module. */
function userDirectoryOwner(request: Request): Owner | undefined {
  const user = request.notes.get("mod_userdir_user");
  if (user === undefined) return undefined;
  const hasLoadModule = request.exchange.engine.configuration.catalog.loadedNames !== undefined;
  if (!(request.settings(coreSettings).usesSuexec ?? (hasLoadModule && findSuexec()))) return undefined;
  const [group] = groupsOf(user);
  return group === undefined ? undefined : { user: `~${user}`, group: String(group) };
}

/** The command that runs `file` as whom it should. The wrapper looks for the file in the current directory. */
export function asOwner(request: Request, file: string, args: readonly string[]): { file: string; args: string[] } {
  const owner = userDirectoryOwner(request) ?? request.settings(suexec).owner;
  if (!owner) return { file, args: [...args] };
  const wrapper = findSuexec();
  if (wrapper === undefined) {
    request.log("error", "suexec", `httpd's suexec wrapper is gone, so ${file} is not run`);
    throw new Refusal(500);
  }
  const [user, group] = [owner.user.replace(/^#/, ""), owner.group.replace(/^#/, "")];
  return { file: wrapper, args: [user, group, lastSegment(file), ...args] };
}
