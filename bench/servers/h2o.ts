import { join } from "node:path";
import { LOOPBACK } from "../system/loopback.js";
import { locate, type Program } from "../system/programs.js";
import type { Tls } from "../tls.js";
import { TYPE_BY_SUFFIX } from "./media-types.js";
import { ACCESS_LOG, bannerVersion, type Server, type Setup } from "./server.js";

const H2O: Program = { name: "h2o", debianPackage: "h2o" };

/** h2o has no setting for TLS 1.3's ciphers or groups. It takes the client's first. */
function sslSettings({ certificateFile, keyFile }: Tls): Record<string, unknown> {
  return {
    "certificate-file": certificateFile,
    "key-file": keyFile,
    "ocsp-update-interval": 0,
    // Otherwise another process keeps the key, and each signature costs a round trip to it.
    neverbleed: "OFF",
  };
}

/** h2o reads YAML, of which JSON is a part. */
function h2oConf({ scenario, site, serverRoot, port, account, tls, upstreams }: Setup): string {
  const root = scenario.h2o?.directives(site.documentRoot, upstreams) ?? { "file.dir": site.documentRoot };
  const settings = {
    listen: { host: LOOPBACK, port, ssl: tls && sslSettings(tls) },
    "ssl-session-resumption": scenario.fullHandshakes ? { mode: "off" } : undefined,
    "http1-request-timeout": scenario.keepAliveSeconds,
    "http2-idle-timeout": scenario.keepAliveSeconds,
    // The default format is the combined one.
    "access-log": scenario.accessLog ? join(serverRoot, ACCESS_LOG) : undefined,
    user: account?.user,
    "num-threads": 1,
    "max-connections": scenario.load.connections + 512,
    "file.mime.addtypes": Object.fromEntries(Object.entries(TYPE_BY_SUFFIX).map(([suffix, type]) => [type, suffix])),
    hosts: { default: { paths: { "/": root } } },
  };
  return JSON.stringify(settings, undefined, 2);
}

export const h2o: Server = {
  name: "h2o",
  needs: [H2O],
  configuration: (setup) => ({ "h2o.conf": [h2oConf(setup)] }),
  command: ({ serverRoot }) => [locate(H2O), "-c", join(serverRoot, "h2o.conf")],
  version: () => bannerVersion(H2O),
};
