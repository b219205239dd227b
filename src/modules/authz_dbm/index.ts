import { readWordList } from "../../api/auth/providers.js";
import { realmOf } from "../../api/auth/realm.js";
import { DBM_TYPE_DIRECTIVE, type DbmSettings, dbmFileDirective, fetchFrom } from "../../api/dbm/directives.js";
import { type Decision, defineModule, type Module, REQUIREMENTS, Refusal, type Request } from "../../api/index.js";
import { ownerOfFile } from "../../api/name-service.js";

async function isInOneOf(request: Request, names: () => Promise<readonly (string | undefined)[]>): Promise<Decision> {
  const { user } = request;
  if (user === undefined) return "needsUser";
  const settings = request.settings(groupDbm);
  const value =
    (await fetchFrom(request, settings, `${user}:${realmOf(request) ?? ""}`)) ??
    (await fetchFrom(request, settings, user));
  if (value instanceof Error) {
    request.log("error", "authz_dbm", `AH01799: AuthDBMGroupFile: the ${value.message}`);
    // "denied" would admit everyone under "Require not".
    throw new Refusal(500);
  }
  const [first, second] = value?.split(":") ?? [];
  const groups = (second ?? first)?.split(",") ?? [];
  return (await names()).some((name) => name && groups.includes(name)) ? "granted" : "denied";
}

const groupDbm: Module<DbmSettings> = defineModule<DbmSettings>({
  name: "authz_dbm",
  isOnDemand: true,
  summary: "Adds `Require dbm-group name ...`, and `Require dbm-file-group` for the group that owns the file.",
  defaults: { file: {} },
  directives: {
    AuthDBMGroupFile: dbmFileDirective('Maps each user to "group,group" or to "hash:group,group".'),
    AuthzDBMType: DBM_TYPE_DIRECTIVE,
  },
  provides: [
    REQUIREMENTS.provide("dbm-group", (args) => {
      const names = readWordList(args);
      return (request) => isInOneOf(request, async () => names(request));
    }),
    REQUIREMENTS.provide(
      "dbm-file-group",
      () => (request) => isInOneOf(request, async () => [await ownerOfFile(request, "group")]),
    ),
  ],
});

export default groupDbm;
