import { join } from "node:path";
import { LOOPBACK } from "../system/loopback.js";
import { locate, type Program } from "../system/programs.js";
import { isPlain, TYPE_BY_SUFFIX } from "./plain.js";
import { bannerVersion, type Server, type Setup } from "./server.js";

const H2O: Program = { name: "h2o", debianPackage: "h2o" };

/** h2o reads YAML, of which JSON is a part. */
function h2oConf({ scenario, site, port, account }: Setup): string {
  const settings = {
    listen: { host: LOOPBACK, port },
    user: account?.user,
    "num-threads": 1,
    "max-connections": scenario.load.connections + 512,
    "file.mime.addtypes": Object.fromEntries(Object.entries(TYPE_BY_SUFFIX).map(([suffix, type]) => [type, suffix])),
    hosts: { default: { paths: { "/": { "file.dir": site.documentRoot } } } },
  };
  return JSON.stringify(settings, undefined, 2);
}

export const h2o: Server = {
  name: "h2o",
  needs: [H2O],
  canRun: isPlain,
  configuration: (setup) => ({ "h2o.conf": [h2oConf(setup)] }),
  command: ({ serverRoot }) => [locate(H2O), "-c", join(serverRoot, "h2o.conf")],
  version: () => bannerVersion(H2O),
};
