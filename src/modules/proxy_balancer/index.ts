import { DECLINED, defineModule, STATUS_TABLES, withoutEffect } from "../../api/index.js";
import { PROXY_SCHEMES } from "../proxy/api.js";
import { balancing } from "./dispatch.js";
import { manage } from "./manager.js";
import { balancerTables } from "./report.js";

export default defineModule<{ readonly persists: boolean }>({
  name: "proxy_balancer",
  isOnDemand: true,
  summary:
    "Spreads requests over the members of a balancer://, whose state all children share. An idempotent request also fails over when its member dies before answering, unless more than 64 KiB of its body has been sent. `SetHandler balancer-manager` shows, changes and adds members. It answers 403 to a wrong nonce or Referer, where httpd ignores the change, and 501 to a change of a health check.",
  defaults: { persists: false },
  directives: {
    BalancerGrowth: withoutEffect(
      "as in httpd, nothing adds a balancer while the server runs. For members, see growth=.",
      "count",
      "server",
    ),
    BalancerPersist: {
      summary:
        "Whether balancer-manager's changes outlast a restart, and a stop, in a file beside the PidFile. On in any server holds for all. Counts, errors and random nonces start afresh.",
      syntax: "On|Off",
      default: "Off",
      context: "server",
      read: (args) => ({ persists: args.flag() }),
    },
  },
  setServerPolicy(policy, { persists }) {
    if (persists) policy.persistsBalancers = true;
  },
  provides: [PROXY_SCHEMES.provide("balancer", balancing), STATUS_TABLES.provide("balancers", balancerTables)],
  handler: (request) => (request.handler === "balancer-manager" ? manage(request) : DECLINED),
});
