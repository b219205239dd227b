import { type FindHash, hashProviders } from "../../api/auth/stored-hashes.js";
import { DBM_TYPE_DIRECTIVE, type DbmSettings, dbmFileDirective, fetchFrom } from "../../api/dbm/directives.js";
import { defineModule, type Module } from "../../api/index.js";

const findHash: FindHash = async (request, user, realm) => {
  const settings = request.settings(userDbm);
  const value = await fetchFrom(request, settings, realm === undefined ? user : `${user}:${realm}`);
  if (value instanceof Error) {
    request.log("error", "authn_dbm", `AH10285: AuthDBMUserFile: the ${value.message}`);
    return "failed";
  }
  return value === undefined ? "unknownUser" : { hash: value.split(":")[0] ?? "", source: settings.file.path ?? "" };
};

const userDbm: Module<DbmSettings> = defineModule<DbmSettings>({
  name: "authn_dbm",
  isOnDemand: true,
  summary: "The provider `dbm`, which checks passwords against a file that htdbm writes.",
  defaults: { file: {} },
  directives: {
    AuthDBMUserFile: dbmFileDirective('Maps each user, or for Digest "user:realm", to a hash as in AuthUserFile.'),
    AuthDBMType: DBM_TYPE_DIRECTIVE,
  },
  provides: hashProviders("dbm", findHash),
});

export default userDbm;
