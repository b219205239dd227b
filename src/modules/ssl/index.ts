import { append, defineModule, replace } from "../../request/api.js";
import { forServer, HANDSHAKE_DIRECTIVES } from "./handshake-directives.js";
import { shareTicketKeys, tlsPolicyOf } from "./policy.js";
import { DEFAULTS, type Settings } from "./settings.js";

export default defineModule<Settings>({
  name: "ssl",
  summary: "HTTPS.",
  defaults: DEFAULTS,
  repeat: { certificates: append, keys: append, demands: replace },
  directives: {
    SSLEngine: forServer(
      "Whether the server speaks TLS.",
      "On|Off",
      (args) => ({ engine: args.flag() ? args.origin : undefined }),
      "Off",
    ),
    ...HANDSHAKE_DIRECTIVES,
  },
  setServerPolicy(policy, settings, problems) {
    if (!settings.engine) return;
    problems.guard(settings.engine, () => {
      policy.tls = tlsPolicyOf(settings, problems);
    });
  },
  setPolicy: shareTicketKeys,
});
