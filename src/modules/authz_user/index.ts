import { readWordList } from "../../api/auth/providers.js";
import { defineModule, REQUIREMENTS } from "../../api/index.js";

export default defineModule({
  name: "authz_user",
  summary: "Adds `Require user name ...` and `Require valid-user`.",
  isOnDemand: true,
  defaults: {},
  provides: [
    REQUIREMENTS.provide("user", (args) => {
      const names = readWordList(args);
      return (request) => {
        if (request.user === undefined) return "needsUser";
        return names(request).includes(request.user) ? "granted" : "denied";
      };
    }),
    REQUIREMENTS.provide("valid-user", (args) => {
      if (args.rest().length > 0) args.warn('Require valid-user admits every user; to name some, write "Require user"');
      return (request) => (request.user === undefined ? "needsUser" : "granted");
    }),
  ],
});
