import { DECLINED, defineModule, STATUS_TABLES, withoutEffect } from "../../api/index.js";
import { PROXY_SCHEMES } from "../proxy/api.js";
import { balancing } from "./dispatch.js";
import { manage } from "./manager.js";
import { balancerTables } from "./report.js";

export default defineModule({
  name: "proxy_balancer",
  summary:
    "Spreads requests over the members of a balancer://, whose state all children share. An idempotent request also fails over when its member dies before answering, unless more than 64 KiB of its body has been sent. `SetHandler balancer-manager` shows and changes the members until the next restart.",
  defaults: {},
  directives: {
    BalancerGrowth: withoutEffect("balancers and members are added only by a restart.", "count", "server"),
    BalancerPersist: {
      summary: "On gives a warning: a restart always forgets what balancer-manager has changed.",
      syntax: "On|Off",
      default: "Off",
      context: "server",
      read(args) {
        if (args.flag())
          args.warn("a restart forgets what balancer-manager has changed; put lasting changes in this file");
      },
    },
  },
  provides: [PROXY_SCHEMES.provide("balancer", balancing), STATUS_TABLES.provide("balancers", balancerTables)],
  handler: (request) => (request.handler === "balancer-manager" ? manage(request) : DECLINED),
});
