import { LOOPBACK } from "../system/loopback.js";
import { locate, type Program } from "../system/programs.js";
import { CIPHER, TLS_VERSION, type Tls } from "../tls.js";
import { MEDIA_TYPES } from "./media-types.js";
import { bannerVersion, ERROR_LOG, quote, type Server, type Setup } from "./server.js";

const NGINX: Program = { name: "nginx", debianPackage: "nginx-light" };

/** A file that fits one output buffer leaves in one write with its header, where sendfile would add a second. */
const OUTPUT_BUFFER_BYTES = 32 * 1024;

/** The built-in locations of these are writable by root only. */
const TEMP_PATHS = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];

function listener(address: string, tls: Tls | undefined): string[] {
  if (!tls) return [`listen ${address};`];
  return [
    // The `http2` directive needs nginx 1.25.1. Later versions still take this parameter.
    `listen ${address} ssl${tls.protocol === "h2" ? " http2" : ""};`,
    `ssl_certificate ${quote(tls.certificateFile)};`,
    `ssl_certificate_key ${quote(tls.keyFile)};`,
    `ssl_protocols ${TLS_VERSION};`,
    `ssl_conf_command Ciphersuites ${CIPHER};`,
  ];
}

function upstreamBlock({ scenario, upstreams }: Setup): string[] {
  if (upstreams.length === 0) return [];
  const servers = upstreams.map(({ port }) => `server ${LOOPBACK}:${port};`).join(" ");
  return [`  upstream backend { ${servers} keepalive ${scenario.load.connections}; keepalive_requests 2000000000; }`];
}

function nginxConf(setup: Setup): string[] {
  const { scenario, site, port, account, tls } = setup;
  const sendfile = site.meanFileBytes > OUTPUT_BUFFER_BYTES ? "on" : "off";
  return [
    "daemon off;",
    ...(account ? [`user ${account.user} ${account.group};`] : []),
    "worker_processes 1;",
    "pcre_jit on;",
    "pid nginx.pid;",
    `error_log ${ERROR_LOG};`,
    // nginx starts to close idle connections well before it reaches this limit.
    `events { worker_connections ${2 * scenario.load.connections + 512}; }`,
    "http {",
    `  types { ${MEDIA_TYPES.join("; ")}; }`,
    ...TEMP_PATHS.map((name) => `  ${name}_temp_path ${name};`),
    scenario.accessLog ? "  access_log access.log combined buffer=64k;" : "  access_log off;",
    // nginx has no value for "unlimited".
    "  keepalive_requests 2000000000;",
    "  open_file_cache max=10000;",
    `  sendfile ${sendfile};`,
    `  tcp_nopush ${sendfile};`,
    ...upstreamBlock(setup),
    "  server {",
    ...listener(`${LOOPBACK}:${port}`, tls).map((line) => `    ${line}`),
    `    root ${quote(site.documentRoot)};`,
    ...(scenario.nginx?.directives(site.documentRoot) ?? []).map((line) => `    ${line}`),
    "  }",
    "}",
  ];
}

export const nginx: Server = {
  name: "nginx",
  needs: [NGINX],
  configuration: (setup) => ({ "nginx.conf": nginxConf(setup) }),
  command: ({ serverRoot }) => [locate(NGINX), "-p", serverRoot, "-c", "nginx.conf"],
  version: () => bannerVersion(NGINX),
};
