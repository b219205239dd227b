import { DECLINED, defineModule, type Request, STATUS_TABLES, type Verdict, withoutEffect } from "../../api/index.js";
import { PROXY_SCHEMES, type Route } from "../proxy/api.js";
import { Dispatch } from "./dispatch.js";
import { balancerTables } from "./report.js";

async function balance(request: Request, route: Route): Promise<Verdict> {
  const name = `balancer://${route.backend.address.host}`;
  const balancer = route.settings.balancers.get(name);
  if (balancer?.members.length) return new Dispatch(request, route, balancer).run();
  request.log("error", "proxy_balancer", `${name} has no BalancerMember`);
  return balancer ? 503 : 500;
}

export default defineModule({
  name: "proxy_balancer",
  summary:
    "Spreads requests over the members of a balancer://. Each child keeps its own counts and its own view of which members are down. An idempotent request without a body also fails over when its member dies before answering. balancer-manager is not provided.",
  defaults: {},
  directives: {
    BalancerGrowth: withoutEffect("balancers are added only by a restart.", "count", "server"),
    BalancerPersist: withoutEffect("there is no balancer-manager whose changes could be kept.", "On|Off", "server"),
  },
  provides: [PROXY_SCHEMES.provide("balancer", balance), STATUS_TABLES.provide("balancers", balancerTables)],
  handler(request) {
    if (request.handler !== "balancer-manager") return DECLINED;
    const advice =
      "see members on the server-status page, and change them in the configuration with a graceful restart";
    request.log("error", "proxy_balancer", `balancer-manager is not provided; ${advice}`);
    return 501;
  },
});
