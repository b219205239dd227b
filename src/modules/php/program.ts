/** The PHP that runs a script. Each combination of settings has one of its own, so none can reach another's request. */
import { type FastCgiProgram, OWN_FOLDER, SOCKET_NAME, USUAL_LIMITS } from "../../api/fastcgi-program.js";
import type { Policy } from "../../api/index.js";
import { iniFiles } from "./ini.js";
import type { Values } from "./settings.js";

const SOCKET = `${OWN_FOLDER}/${SOCKET_NAME}`;
const QUIT_SECONDS = 30;
/** php-cgi starts all its workers at once. */
const MAX_CGI_WORKERS = 16;
/** A fixed limit would start a PHP for every request, once more sites than that are asked for in turn. */
const CROWD = { processes: 64, idleMs: 60_000 };
const LIMITS = {
  ...USUAL_LIMITS,
  maxProcesses: 1,
  idleMs: 600_000,
  lifetimeMs: 0,
  busyMs: 0,
};

/** "dynamic", since under "ondemand" a request can wait for a busy worker although there is room for another. */
const poolFile = (workers: number, maxRequests: number): string => `[global]
error_log = /dev/null
log_level = warning
process_control_timeout = ${QUIT_SECONDS}
[pinion]
listen = "${SOCKET}"
pm = dynamic
pm.max_children = ${workers}
pm.start_servers = ${Math.min(workers, 5)}
pm.min_spare_servers = ${Math.min(workers, 5)}
pm.max_spare_servers = ${Math.min(workers, 10)}
pm.max_requests = ${maxRequests}
catch_workers_output = yes
clear_env = no
security.limit_extensions =
`;

/** PHP-FPM passes on what a script writes to php://stderr only with a copy of what it has sent for the host's log. */
const COPIES = ' said into stderr: "(PHP message: |Stack trace:|#\\d+ |  thrown in )';

/** It ends the request before the script itself is begun. */
const SHOW_SOURCE = `<?php highlight_file($_SERVER["SCRIPT_FILENAME"]); exit;\n`;

function sourceFiles(values: Values, top: string): Record<string, string> {
  const looks = new Map([...values].filter(([name]) => /^(highlight\.|short_open_tag$|default_charset$)/.test(name)));
  const prepended = `open_basedir=\nauto_prepend_file='${OWN_FOLDER}/source.php'\n`;
  return { ...iniFiles(looks, top, prepended), "source.php": SHOW_SOURCE };
}

export function programFor(
  { file, isFpm, iniPath, scanPath }: NonNullable<Policy["php"]>,
  { maxChildren, threadsPerChild, maxConnectionsPerChild }: Policy["tuning"],
  values: Values,
  script: string,
  showsSource: boolean,
): FastCgiProgram {
  const workers = maxChildren * threadsPerChild;
  const top = script.slice(0, script.indexOf("/", 1));
  const files = showsSource ? sourceFiles(values, top) : iniFiles(values, top);
  const asFpm = ["--nodaemonize", "--force-stderr", "--allow-to-run-as-root", "-y", `${OWN_FOLDER}/fpm.conf`];
  return {
    module: "php",
    name: file,
    command: [file, ...(iniPath === undefined ? [] : ["-c", iniPath]), ...(isFpm ? asFpm : [])],
    directory: "/",
    environment: {
      // An empty entry stands for PHP's usual directory.
      PHP_INI_SCAN_DIR: `${scanPath}:${OWN_FOLDER}`,
      ...(isFpm ? { FPM_SOCKETS: `${SOCKET}=3` } : { PHP_FCGI_CHILDREN: String(Math.min(workers, MAX_CGI_WORKERS)) }),
    },
    inheritsEnvironment: true,
    files: isFpm ? { ...files, "fpm.conf": poolFile(workers, maxConnectionsPerChild) } : files,
    isShared: true,
    quitMs: isFpm ? QUIT_SECONDS * 1000 : undefined,
    unloggedLines: COPIES,
    limits: {
      ...LIMITS,
      // Settings that an .htaccess file had once must not keep a PHP running for ever.
      minProcesses: values.size === 0 && !showsSource ? 1 : 0,
      // So a request waits for room only while as many scripts run as httpd would allow.
      maxTotalProcesses: CROWD.processes + workers,
    },
    crowd: CROWD,
  };
}
