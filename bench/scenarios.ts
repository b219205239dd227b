import { randomBytes } from "node:crypto";
import { htaccessSite } from "./htaccess-site.js";
import { h2load } from "./load/h2load.js";
import { wrk } from "./load/wrk.js";
import type { Scenario } from "./scenario.js";
import { addressOf, nginxUpstream } from "./upstreams.js";

const KIB = 1024;
const CONNECTIONS = 100;
const H2 = { connections: 10, streams: 10 };

function oneFile(name: string, sizeKib: number): Scenario {
  const path = `${name}.bin`;
  return {
    name,
    description: `one ${sizeKib} KiB file, ${CONNECTIONS} keep-alive connections`,
    // Random bytes, so that a slice sent twice or out of place cannot pass the check.
    files: () => [{ path, bytes: randomBytes(sizeKib * KIB) }],
    checkedFiles: [path],
    load: wrk({ path: `/${path}`, connections: CONNECTIONS }),
  };
}

/** Few enough that a run without flags takes minutes. */
export const defaultScenarios: readonly Scenario[] = [
  { ...oneFile("1k", 1), target: { peer: "nginx", ratio: 1 } },
  oneFile("16k", 16),
  { ...oneFile("1m", 1024), target: { peer: "nginx", ratio: 0.9 } },
];

export const scenarios: readonly Scenario[] = [
  ...defaultScenarios,
  htaccessSite,
  {
    ...oneFile("https", 1),
    description: `one 1 KiB file over TLS 1.3, ${CONNECTIONS} keep-alive connections`,
    overTls: "http/1.1",
    target: { peer: "nginx", ratio: 0.9 },
  },
  {
    ...oneFile("h2", 1),
    description: `one 1 KiB file over HTTP/2 and TLS 1.3, ${H2.connections} connections of ${H2.streams} streams`,
    overTls: "h2",
    load: h2load({ path: "/h2.bin", ...H2 }),
    target: { peer: "nginx", ratio: 0.45 },
  },
  {
    ...oneFile("proxy", 1),
    description: `1 KiB responses from an nginx backend, ${CONNECTIONS} connections, keep-alive on both sides`,
    upstreams: [nginxUpstream],
    httpd: {
      modules: ["proxy", "proxy_http"],
      directives: (_, upstreams) => upstreams.map((backend) => `ProxyPass / http://${addressOf(backend)}/`),
    },
    nginx: {
      directives: () => [
        "location / {",
        "  proxy_pass http://backend;",
        "  proxy_http_version 1.1;",
        '  proxy_set_header Connection "";',
        // httpd and Pinion add these by default.
        "  proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;",
        "  proxy_set_header X-Forwarded-Host $http_host;",
        "  proxy_set_header X-Forwarded-Server localhost;",
        "}",
      ],
    },
    target: { peer: "httpd", ratio: 1 },
  },
];
