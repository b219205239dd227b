/** PHP-FPM on a Unix socket. As is usual, every server opens a connection for each request. */
import { chmodSync, existsSync, mkdtempSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BenchError } from "./errors.js";
import { wrk } from "./load/wrk.js";
import { CONNECTIONS } from "./one-file.js";
import type { Scenario } from "./scenario.js";
import { PinnedProcess } from "./system/pinned-process.js";
import { locate } from "./system/programs.js";
import type { StartUpstream } from "./upstreams.js";

const PAGE = "page.php";
const PAGE_BYTES = 8000;
const START_TIMEOUT_MS = 20_000;
const POLL_MS = 25;

/** What Debian's fastcgi.conf sends. */
const NGINX_PARAMETERS = `SCRIPT_FILENAME $document_root$fastcgi_script_name, QUERY_STRING $query_string,
  REQUEST_METHOD $request_method, CONTENT_TYPE $content_type, CONTENT_LENGTH $content_length,
  SCRIPT_NAME $fastcgi_script_name, REQUEST_URI $request_uri, DOCUMENT_URI $document_uri, DOCUMENT_ROOT $document_root,
  SERVER_PROTOCOL $server_protocol, REQUEST_SCHEME $scheme, GATEWAY_INTERFACE CGI/1.1, SERVER_SOFTWARE nginx,
  REMOTE_ADDR $remote_addr, REMOTE_PORT $remote_port, SERVER_ADDR $server_addr, SERVER_PORT $server_port,
  SERVER_NAME $server_name, REDIRECT_STATUS 200`.split(/,\s+/);

/** Debian puts the version in the program's name. */
const fpmName = (): string => readdirSync("/usr/sbin").findLast((name) => name.startsWith("php-fpm")) ?? "php-fpm";

const fpm: StartUpstream = async (_, { workspace, account, cores }) => {
  const root = mkdtempSync(join(workspace, "fpm-"));
  const [socketPath, configuration] = [join(root, "fpm.sock"), join(root, "fpm.conf")];
  chmodSync(root, 0o755);
  const lines = [
    "[global]",
    `error_log = ${join(root, "error.log")}`,
    "[bench]",
    ...(account ? [`user = ${account.user}`, `group = ${account.group}`] : []),
    `listen = ${socketPath}`,
    "listen.mode = 0666",
    "listen.backlog = 1024",
    "pm = static",
    "pm.max_children = 4",
  ];
  writeFileSync(configuration, `${lines.join("\n")}\n`);
  const command = [locate({ name: fpmName(), debianPackage: "php-fpm" }), "-F", "-y", configuration];
  const child = new PinnedProcess(command, cores.load);
  for (let waitedMs = 0; !existsSync(socketPath); waitedMs += POLL_MS) {
    await child.wait(POLL_MS);
    if (child.ending || waitedMs > START_TIMEOUT_MS)
      throw new BenchError(`PHP-FPM ${child.ending ?? "did not listen"}`);
  }
  return { port: 0, socketPath, kill: () => child.kill() };
};

export const php: Scenario = {
  name: "php",
  description: `an 8 kB page from PHP-FPM on a Unix socket, ${CONNECTIONS} keep-alive connections`,
  // PHP writes out a file without tags as it is, so the answer can be checked against the file.
  files: () => [{ path: PAGE, bytes: Buffer.alloc(PAGE_BYTES, "<p>A line of the page.</p>\n") }],
  checkedFiles: [PAGE],
  load: wrk({ path: `/${PAGE}`, connections: CONNECTIONS }),
  servers: ["pinion", "nginx", "httpd"],
  upstreams: [fpm],
  httpd: {
    modules: ["proxy", "proxy_fcgi"],
    directives: (_, upstreams) =>
      upstreams.flatMap(({ socketPath }) => [
        "<FilesMatch \\.php$>",
        `  SetHandler "proxy:unix:${socketPath}|fcgi://localhost"`,
        "</FilesMatch>",
      ]),
  },
  nginx: {
    directives: () => [
      "location ~ \\.php$ {",
      "  fastcgi_pass backend;",
      // The whole response fits the first buffer.
      "  fastcgi_buffer_size 16k;",
      "  fastcgi_buffers 8 16k;",
      ...NGINX_PARAMETERS.map((parameter) => `  fastcgi_param ${parameter};`),
      "}",
    ],
  },
};
