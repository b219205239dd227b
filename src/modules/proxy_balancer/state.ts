import { BalancerState, type Request } from "../../api/index.js";
import { type Balancer, balancerRulesOf, proxy, withAddedMembers, withOwnUpstreams } from "../proxy/api.js";

const known = new WeakMap<Balancer, BalancerState>();

export function stateOf(request: Request, balancer: Balancer): BalancerState {
  const state = known.get(balancer) ?? new BalancerState(request.exchange.engine.cells, balancerRulesOf(balancer));
  known.set(balancer, state);
  return state;
}

/** The balancers of the virtual host that was asked, as in httpd. */
export const balancersOf = (request: Request): Balancer[] =>
  [...withOwnUpstreams(request.settings(proxy), request.server.scope, proxy).balancers.values()].map((balancer) =>
    withAddedMembers(request, balancer),
  );
