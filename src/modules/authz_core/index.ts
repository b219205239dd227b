import { append, defineModule, OK, REQUIREMENTS, type Requirement } from "../../request/api.js";

interface Rule {
  readonly test: Requirement;
  readonly coversMethod: ((method: string) => boolean) | undefined;
}

export default defineModule<{ readonly rules: readonly Rule[] }>({
  name: "authz_core",
  summary: "Decides who may have a resource.",
  defaults: { rules: [] },
  repeat: { rules: append },
  directives: {
    Require: {
      summary: "Grants access to requests that pass a test. One of a section's tests is enough.",
      syntax: "all granted|all denied|type [argument ...]",
      context: "directory",
      override: "AuthConfig",
      read: (args) => ({
        rules: [
          { test: args.catalog.extension(REQUIREMENTS, args.word())(args), coversMethod: args.place.coversMethod },
        ],
      }),
    },
  },
  provides: [
    REQUIREMENTS.provide("all", (args) => {
      const decision = args.choice("granted", "denied");
      return () => decision;
    }),
  ],
  async accessWithoutUser(request, { rules }) {
    const applicable = rules.filter(({ coversMethod }) => coversMethod?.(request.method) ?? true);
    if (applicable.length === 0) return OK;
    for (const { test } of applicable) if ((await test(request)) === "granted") return OK;
    request.log(
      "error",
      "authz_core",
      `AH01630: client denied by server configuration: ${request.filename ?? request.uri}`,
    );
    return 403;
  },
});
