/** What the modules for single protocols, and the balancer, may use of mod_proxy. */
export { type Address, CONNECT, parseAddress, withSocket } from "./address.js";
export { describeErrand, PROXY_SCHEMES, type Scheme, schemeOf, UpstreamFailure } from "./forward.js";
export { HEALTH_TEMPLATES, HEALTH_TESTS, type HealthAnswer, type HealthTest, resolveHealth } from "./health.js";
export { default as proxy } from "./index.js";
export { withOwnUpstreams } from "./inheritance.js";
export { balancerAt, balancerRulesOf, LB_METHODS, memberRulesOf, withAddedMembers } from "./members.js";
export { BACKEND_PARAMETERS, type BackendOptions, readParameters } from "./parameters.js";
export { isOverridden, isReversed, reverseField } from "./reverse.js";
export type { Route } from "./route.js";
export { scriptErrand } from "./script.js";
export type { Backend, Balancer, ProxySettings } from "./settings.js";
export {
  chainsCredentials,
  connectLines,
  describeBackend,
  endpointOf,
  targetOf,
  timeoutOf,
  USUAL_HEAD_BYTES,
  upstreamOf,
} from "./upstream.js";
