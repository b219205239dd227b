import { defineModule, REQUIREMENTS } from "../../api/index.js";
import { ownerOfFile } from "../../api/name-service.js";

export default defineModule({
  name: "authz_owner",
  isOnDemand: true,
  summary: "Adds `Require file-owner`: the user's name must be that of the account that owns the file.",
  provides: [
    REQUIREMENTS.provide("file-owner", () => async (request) => {
      if (request.user === undefined) return "needsUser";
      return (await ownerOfFile(request, "passwd")) === request.user ? "granted" : "denied";
    }),
  ],
});
