import { requestList } from "./load/request-list.js";
import { manyFiles } from "./many-files.js";
import { CONNECTIONS, oneFile } from "./one-file.js";
import { CACHE_DIRECTORY, type Scenario } from "./scenario.js";
import { quote } from "./servers/server.js";
import { addressOf, nginxCacheableUpstream, nginxFormUpstream, nginxTlsUpstream, nginxUpstream } from "./upstreams.js";

const FORM = {
  path: "/form",
  headers: { "Content-Type": "application/x-www-form-urlencoded" },
  body: `text=${"x".repeat(251)}`,
};

const nginxProxy = (scheme: string): Scenario["nginx"] => ({
  directives: () => [
    "location / {",
    `  proxy_pass ${scheme}://backend;`,
    ...(scheme === "https" ? ["  proxy_ssl_protocols TLSv1.3;"] : []),
    "  proxy_http_version 1.1;",
    '  proxy_set_header Connection "";',
    // httpd and Pinion add these by default.
    "  proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;",
    "  proxy_set_header X-Forwarded-Host $http_host;",
    "  proxy_set_header X-Forwarded-Server localhost;",
    "}",
  ],
});

const PROXYING: Pick<Scenario, "upstreams" | "httpd" | "nginx" | "h2o"> = {
  upstreams: [nginxUpstream],
  httpd: {
    modules: ["proxy", "proxy_http"],
    directives: (_, upstreams) => upstreams.map((backend) => `ProxyPass / http://${addressOf(backend)}/`),
  },
  nginx: nginxProxy("http"),
  h2o: {
    directives: (_, [backend]) => ({ "proxy.reverse.url": backend && `http://${addressOf(backend)}/` }),
  },
};

export const proxyScenarios: readonly Scenario[] = [
  {
    ...oneFile("proxy", 1),
    description: `1 KiB responses from an nginx backend, ${CONNECTIONS} connections, keep-alive on both sides`,
    ...PROXYING,
  },
  {
    ...manyFiles("proxy-misses", 100_000),
    description: "1 KiB responses from an nginx backend, for 100,000 paths at random",
    ...PROXYING,
  },
  {
    ...oneFile("proxy-post", 1),
    description: `POSTs of ${FORM.body.length} bytes to an nginx backend, ${CONNECTIONS} connections`,
    ...PROXYING,
    upstreams: [nginxFormUpstream],
    load: requestList({ requests: () => [FORM], connections: CONNECTIONS }),
  },
  {
    ...oneFile("proxy-balancer", 1),
    description: `1 KiB responses from two nginx backends in turn, ${CONNECTIONS} connections`,
    upstreams: [nginxUpstream, nginxUpstream],
    servers: ["pinion", "nginx", "httpd"],
    httpd: {
      modules: ["proxy", "proxy_http", "proxy_balancer", "lbmethod_byrequests", "slotmem_shm"],
      directives: (_, upstreams) => [
        ...upstreams.map((backend) => `BalancerMember balancer://backend http://${addressOf(backend)}`),
        "ProxyPass / balancer://backend/",
      ],
    },
    nginx: nginxProxy("http"),
  },
  {
    ...oneFile("proxy-tls", 1),
    description: `1 KiB responses from an nginx backend over TLS, ${CONNECTIONS} connections, keep-alive on both sides`,
    upstreams: [nginxTlsUpstream],
    servers: ["pinion", "nginx", "httpd"],
    httpd: {
      modules: ["proxy", "proxy_http", "ssl"],
      directives: (_, upstreams) => [
        "SSLProxyEngine On",
        // As nginx does not check it by default.
        "SSLProxyCheckPeerName Off",
        ...upstreams.map((backend) => `ProxyPass / https://${addressOf(backend)}/`),
      ],
    },
    nginx: nginxProxy("https"),
  },
  {
    ...oneFile("proxy-cache", 1),
    description: `a 1 KiB response from the proxy's cache on disk, ${CONNECTIONS} keep-alive connections`,
    upstreams: [nginxCacheableUpstream],
    caches: true,
    servers: ["pinion", "nginx", "httpd"],
    httpd: {
      modules: ["proxy", "proxy_http", "cache", "cache_disk"],
      directives: (_, upstreams, serverRoot) => [
        // httpd does not look for it in ServerRoot.
        `CacheRoot ${quote(`${serverRoot}/${CACHE_DIRECTORY}`)}`,
        "CacheEnable disk /",
        ...upstreams.map((backend) => `ProxyPass / http://${addressOf(backend)}/`),
      ],
    },
    nginx: {
      // open_file_cache, which every scenario has, keeps the cache's file open too.
      httpDirectives: [`proxy_cache_path ${CACHE_DIRECTORY} levels=1:2 keys_zone=responses:1m use_temp_path=off;`],
      directives: (root) => ["proxy_cache responses;", ...(nginxProxy("http")?.directives(root) ?? [])],
    },
  },
];
