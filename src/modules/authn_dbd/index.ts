import { type FindHash, hashProviders } from "../../api/auth/stored-hashes.js";
import { defineModule, type Module } from "../../api/index.js";
import { upperCase } from "../../http/bytes.js";
import { readStatement, type Statement, select } from "../dbd/api.js";

interface Settings {
  readonly passwordQuery: Statement | undefined;
  readonly realmQuery: Statement | undefined;
}

const findHash: FindHash = async (request, user, realm) => {
  const { passwordQuery, realmQuery } = request.settings(userTable);
  const query = realm === undefined ? passwordQuery : realmQuery;
  if (!query) {
    request.log("error", "authn_dbd", `AH01654: no AuthDBDUser${realm === undefined ? "PW" : "Realm"}Query is set`);
    return "failed";
  }
  const { columns, rows } = await select(request, query, [user, realm ?? ""]);
  const row = rows.find(([hash]) => hash !== undefined);
  if (!row) return "unknownUser";
  for (const [index, name] of columns.entries())
    if (index > 0) request.env.set(`AUTHENTICATE_${upperCase(name).replace(/[^A-Z\d]/g, "_")}`, row[index] ?? "");
  return { hash: row[0] ?? "", source: "the database" };
};

const userTable: Module<Settings> = defineModule<Settings>({
  name: "authn_dbd",
  isOnDemand: true,
  summary: "The provider `dbd`, which checks passwords against an SQL database.",
  defaults: { passwordQuery: undefined, realmQuery: undefined },
  directives: {
    AuthDBDUserPWQuery: {
      summary: "Selects the hash of the user %s. Further columns become variables named AUTHENTICATE_COLUMN.",
      syntax: "query",
      context: "directory",
      read: (args) => ({ passwordQuery: readStatement(args, args.word(), 1) }),
    },
    AuthDBDUserRealmQuery: {
      summary: "The same for Digest, where the first %s is the user and the second the realm.",
      syntax: "query",
      context: "directory",
      read: (args) => ({ realmQuery: readStatement(args, args.word(), 2) }),
    },
  },
  provides: hashProviders("dbd", findHash),
});

export default userTable;
