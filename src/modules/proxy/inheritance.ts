/** BalancerInherit and ProxyPassInherit. */
import type { Module, Request } from "../../api/index.js";
import type { ProxySettings } from "./settings.js";

/**
 * `settings` with only the backends and balancers that a server can use. As in httpd, whatever its manual says, it takes
 * both directives to keep the main server's out, and a virtual host without proxy directives has them all the same.
 */
export function withOwnUpstreams(
  settings: ProxySettings,
  server: Request["scope"],
  module: Module<ProxySettings>,
): ProxySettings {
  const own = settings.inheritsBalancers || settings.inheritsPasses ? undefined : server.section.get(module);
  return own ? { ...settings, backends: own.backends ?? new Map(), balancers: own.balancers ?? new Map() } : settings;
}
