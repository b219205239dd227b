import { readWordList } from "../../api/auth/providers.js";
import { readRecords } from "../../api/auth/records.js";
import { defineModule, FileParser, type Module, REQUIREMENTS, type Request, splitWords } from "../../api/index.js";
import { ownerOfFile } from "../../api/name-service.js";
import { lowerCase, trim } from "../../http/bytes.js";

interface Settings {
  readonly path: string | undefined;
}

/** Each user's groups. As in httpd, letter case counts in a user's name and not in a group's. */
const GROUP_FILES = new FileParser((content) => {
  const groups = new Map<string, Set<string>>();
  for (const [group, members] of readRecords(content)) {
    for (const user of splitWords(members))
      groups.set(user, (groups.get(user) ?? new Set<string>()).add(lowerCase(trim(group))));
  }
  return groups;
});

function groupsOf(request: Request, user: string): ReadonlySet<string> | undefined {
  const { path } = request.settings(groupFile);
  const file = path === undefined ? undefined : request.files.load(path, GROUP_FILES);
  if (typeof file === "object") return file.parsed.get(user);
  const cause = file ? `AH01665: cannot read the group file ${path} (${file})` : "AH01664: no AuthGroupFile is set";
  request.log("error", "authz_groupfile", cause);
  return undefined;
}

const groupFile: Module<Settings> = defineModule<Settings>({
  name: "authz_groupfile",
  summary: "Adds `Require group name ...`, and `Require file-group` for the group that owns the file.",
  isOnDemand: true,
  defaults: { path: undefined },
  directives: {
    AuthGroupFile: {
      summary: 'A file of "group: user user ..." lines. An edit applies to the next request.',
      syntax: "file",
      context: "directory",
      override: "AuthConfig",
      read: (args) => ({ path: args.path() }),
    },
  },
  provides: [
    REQUIREMENTS.provide("group", (args) => {
      const names = readWordList(args);
      return (request) => {
        if (request.user === undefined) return "needsUser";
        const groups = groupsOf(request, request.user);
        return names(request).some((name) => groups?.has(lowerCase(name))) ? "granted" : "denied";
      };
    }),
    REQUIREMENTS.provide("file-group", () => async (request) => {
      if (request.user === undefined) return "needsUser";
      const name = await ownerOfFile(request, "group");
      return name !== undefined && groupsOf(request, request.user)?.has(lowerCase(name)) ? "granted" : "denied";
    }),
  ],
});

export default groupFile;
