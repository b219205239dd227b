import { htaccessSite } from "./htaccess-site.js";
import { requestList } from "./load/request-list.js";
import { paced } from "./load/scripted.js";
import { wrk } from "./load/wrk.js";
import { missing, tail } from "./long-tail.js";
import { manualSite } from "./manual-site.js";
import { manyFiles } from "./many-files.js";
import { CONNECTIONS, oneFile } from "./one-file.js";
import { php } from "./php.js";
import { proxyScenarios } from "./proxy-scenarios.js";
import type { Scenario } from "./scenario.js";
import { LONG_AGO } from "./site.js";
import { tlsScenarios } from "./tls-scenarios.js";

const MANY_CONNECTIONS = 10_000;
const LIGHT_PER_SECOND = 5000;
const PIPELINED = 16;
const REVALIDATION = { "If-Modified-Since": LONG_AGO.toUTCString() };

/** Few enough that a run without flags takes minutes. */
export const defaultScenarios: readonly Scenario[] = [oneFile("1k", 1), oneFile("16k", 16), oneFile("1m", 1024)];

export const scenarios: readonly Scenario[] = [
  ...defaultScenarios,
  manualSite,
  {
    ...oneFile("10k", 1),
    description: "one 1 KiB file, 10,000 active keep-alive connections",
    load: wrk({ path: "/10k.bin", connections: MANY_CONNECTIONS }),
    // nginx's default. A client may wait longer for its turn in the generator than httpd's 5 s.
    keepAliveSeconds: 75,
  },
  {
    ...oneFile("304", 1),
    description: `one file revalidated with If-Modified-Since, ${CONNECTIONS} keep-alive connections`,
    checkedFiles: ["304.bin", { file: "304.bin", headers: REVALIDATION, expected: "not modified" }],
    load: wrk({ path: "/304.bin", connections: CONNECTIONS, headers: REVALIDATION }),
  },
  {
    ...oneFile("pipelined", 1),
    description: `one 1 KiB file, ${PIPELINED} requests at a time on each of ${CONNECTIONS} connections`,
    load: requestList({ requests: () => [{ path: "/pipelined.bin" }], connections: CONNECTIONS, pipelined: PIPELINED }),
  },
  {
    ...oneFile("close", 1),
    description: `one 1 KiB file, a new connection for each request, ${CONNECTIONS} at a time`,
    load: wrk({ path: "/close.bin", connections: CONNECTIONS, headers: { Connection: "close" } }),
  },
  oneFile("100k", 100),
  htaccessSite,
  { ...manyFiles("misses", 100_000), servers: ["pinion", "httpd", "h2o"] },
  {
    ...oneFile("uncached", 1),
    description: `one 1 KiB file with PlanCache Off, ${CONNECTIONS} keep-alive connections`,
    pinionDirectives: ["PlanCache Off"],
    servers: ["pinion", "httpd", "h2o"],
  },
  tail,
  missing,
  {
    ...oneFile("light", 1),
    description: `one 1 KiB file, about 5,000 requests a second on ${CONNECTIONS} keep-alive connections`,
    load: paced("/light.bin", CONNECTIONS, LIGHT_PER_SECOND),
  },
  ...tlsScenarios,
  ...proxyScenarios,
  php,
];
