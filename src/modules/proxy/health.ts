/** The hc… parameters, whose names mod_proxy_hcheck defines. */
import { type Arguments, ExtensionPoint } from "../../api/index.js";
import type { BackendOptions } from "./parameters.js";

export interface HealthAnswer {
  readonly status: number;
  /** By name in lower case. */
  readonly fields: ReadonlyMap<string, string>;
  readonly body: string;
}

export type HealthTest = (answer: HealthAnswer) => boolean;

export const HEALTH_TESTS = new ExtensionPoint<HealthTest>("ProxyHCExpr name");
export const HEALTH_TEMPLATES = new ExtensionPoint<BackendOptions>("ProxyHCTemplate name");

/** Names are looked up at once, since another virtual host may define them again. */
export function resolveHealth(args: Arguments, options: BackendOptions): BackendOptions {
  const { catalog } = args;
  if (Object.keys(options).some((key) => key.startsWith("hc")) && !catalog.has("proxy_hcheck"))
    args.fail("health checks need their module; add: LoadModule proxy_hcheck_module modules/mod_proxy_hcheck.so");
  const { hctemplate, hcexpr } = options;
  return {
    ...(hctemplate && catalog.extension(HEALTH_TEMPLATES, hctemplate)),
    ...options,
    ...(hcexpr && { healthTest: catalog.extension(HEALTH_TESTS, hcexpr) }),
  };
}
