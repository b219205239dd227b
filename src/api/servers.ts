/** For a module whose `setPolicy` looks at every server. */
export type { ServerPolicy } from "../config/policy.js";
export type { Scope } from "../config/scope.js";
