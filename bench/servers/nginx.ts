import { LOOPBACK } from "../system/loopback.js";
import { locate, type Program } from "../system/programs.js";
import { CIPHER, GROUP, TLS_VERSION } from "../tls.js";
import { backlogFor } from "./backlog.js";
import { MEDIA_TYPES } from "./media-types.js";
import { ACCESS_LOG, bannerVersion, ERROR_LOG, quote, type Server, type Setup } from "./server.js";

const NGINX: Program = { name: "nginx", debianPackage: "nginx-light" };

/** A file that fits one output buffer leaves in one write with its header, where sendfile would add a second. */
const OUTPUT_BUFFER_BYTES = 32 * 1024;

/** The built-in locations of these are writable by root only. */
const TEMP_PATHS = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];

/** Without the last, OpenSSL still sends tickets, which name sessions that nobody has kept. */
const NO_RESUMPTION = ["ssl_session_tickets off;", "ssl_session_cache off;", "ssl_conf_command NumTickets 0;"];

function listener({ port, scenario, tls }: Setup): string[] {
  // `deferred` wakes nginx only once a request has arrived, as httpd arranges by default.
  const address = `${LOOPBACK}:${port} deferred backlog=${backlogFor(scenario.load)}`;
  if (!tls) return [`listen ${address};`];
  return [
    // The `http2` directive needs nginx 1.25.1. Later versions still take this parameter.
    `listen ${address} ssl${tls.protocol === "h2" ? " http2" : ""};`,
    `ssl_certificate ${quote(tls.certificateFile)};`,
    `ssl_certificate_key ${quote(tls.keyFile)};`,
    `ssl_protocols ${TLS_VERSION};`,
    `ssl_conf_command Ciphersuites ${CIPHER};`,
    `ssl_ecdh_curve ${GROUP};`,
    // TLS rules out sendfile, so a large file is read in fewer pieces, and HTTP/2 sends it in full frames.
    "output_buffers 2 64k;",
    ...(tls.protocol === "h2" ? ["http2_chunk_size 16k;"] : []),
    ...(scenario.fullHandshakes ? NO_RESUMPTION : []),
  ];
}

function upstreamBlock({ scenario, upstreams }: Setup): string[] {
  if (upstreams.length === 0) return [];
  const servers = upstreams
    .map(({ port, socketPath }) => `server ${socketPath ? quote(`unix:${socketPath}`) : `${LOOPBACK}:${port}`};`)
    .join(" ");
  return [`  upstream backend { ${servers} keepalive ${scenario.load.connections}; keepalive_requests 2000000000; }`];
}

/** nginx starts to close idle connections when only a sixteenth of this limit is left. */
function connectionLimit({ scenario, upstreams }: Setup): number {
  const sides = upstreams.length > 0 ? 2 : 1;
  return Math.ceil(1.25 * sides * scenario.load.connections) + 512;
}

function nginxConf(setup: Setup): string[] {
  const { scenario, site, account } = setup;
  const sendfile = site.meanFileBytes > OUTPUT_BUFFER_BYTES ? "on" : "off";
  return [
    "daemon off;",
    ...(account ? [`user ${account.user} ${account.group};`] : []),
    "worker_processes 1;",
    "pcre_jit on;",
    "pid nginx.pid;",
    `error_log ${ERROR_LOG};`,
    // Without multi_accept, a busy nginx takes one new connection for each turn of its loop.
    `events { worker_connections ${connectionLimit(setup)}; multi_accept on; }`,
    "http {",
    `  types { ${MEDIA_TYPES.join("; ")}; }`,
    ...TEMP_PATHS.map((name) => `  ${name}_temp_path ${name};`),
    scenario.accessLog ? `  access_log ${ACCESS_LOG} combined buffer=64k;` : "  access_log off;",
    // nginx has no value for "unlimited".
    "  keepalive_requests 2000000000;",
    ...(scenario.keepAliveSeconds ? [`  keepalive_timeout ${scenario.keepAliveSeconds};`] : []),
    "  open_file_cache max=10000;",
    `  sendfile ${sendfile};`,
    `  tcp_nopush ${sendfile};`,
    ...upstreamBlock(setup),
    ...(scenario.nginx?.httpDirectives ?? []).map((line) => `  ${line}`),
    "  server {",
    ...listener(setup).map((line) => `    ${line}`),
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
