import { readWordList } from "../../api/auth/providers.js";
import { type Decision, defineModule, type Module, REQUIREMENTS, Refusal, type Request } from "../../api/index.js";
import { readStatement, type Statement, select, update } from "../dbd/api.js";

interface Settings {
  readonly query: Statement | undefined;
  readonly redirectQuery: Statement | undefined;
  readonly returnsToReferer: boolean;
}

function queryOf(request: Request): Statement {
  const { query } = request.settings(groupTable);
  if (query) return query;
  request.log("error", "authz_dbd", "AH01649: no AuthzDBDQuery is set");
  throw new Refusal(500);
}

async function logInOrOut(request: Request): Promise<Decision> {
  const { user } = request;
  if (user === undefined) return "needsUser";
  const { returnsToReferer, redirectQuery } = request.settings(groupTable);
  await update(request, queryOf(request), [user]);
  let location = returnsToReferer ? request.headersIn.get("Referer") : undefined;
  if (redirectQuery) location ??= (await select(request, redirectQuery, [user])).rows[0]?.[0];
  if (location !== undefined) {
    request.status = 302;
    request.errorHeadersOut.set("Location", location);
  }
  return "granted";
}

const groupTable: Module<Settings> = defineModule<Settings>({
  name: "authz_dbd",
  isOnDemand: true,
  summary: "Adds `Require dbd-group name ...`, `Require dbd-login` and `Require dbd-logout`.",
  defaults: { query: undefined, redirectQuery: undefined, returnsToReferer: false },
  directives: {
    AuthzDBDQuery: {
      summary: "Selects the groups of the user %s or, for dbd-login and dbd-logout, updates that user's row.",
      syntax: "query",
      context: "directory",
      read: (args) => ({ query: readStatement(args, args.word(), 1) }),
    },
    AuthzDBDRedirectQuery: {
      summary: "Selects the URL that the user %s is sent to after logging in or out.",
      syntax: "query",
      context: "directory",
      read: (args) => ({ redirectQuery: readStatement(args, args.word(), 1) }),
    },
    AuthzDBDLoginToReferer: {
      summary: "Sends the user back to the Referer instead, if there is one.",
      syntax: "On|Off",
      default: "Off",
      context: "directory",
      read: (args) => ({ returnsToReferer: args.flag() }),
    },
  },
  provides: [
    REQUIREMENTS.provide("dbd-group", (args) => {
      const names = readWordList(args);
      return async (request) => {
        if (request.user === undefined) return "needsUser";
        const { rows } = await select(request, queryOf(request), [request.user]);
        return names(request).some((name) => rows.some(([group]) => group === name)) ? "granted" : "denied";
      };
    }),
    REQUIREMENTS.provide("dbd-login", () => logInOrOut),
    REQUIREMENTS.provide("dbd-logout", () => logInOrOut),
  ],
});

export default groupTable;
