/** Where an installed httpd keeps its program and its configuration, and what is compiled into it. */
import fs from "node:fs";
import path from "node:path";

export interface Layout {
  readonly program: string;
  /** httpd's HTTPD_ROOT. */
  readonly root: string;
  /** httpd's SERVER_CONFIG_FILE, relative to `root`. */
  readonly file: string;
  /** Its defaults, where they differ from Pinion's, as directives. */
  readonly defaults: readonly string[];
}

export const DEBIAN: Layout = {
  program: "/usr/sbin/apache2",
  root: "/etc/apache2",
  file: "apache2.conf",
  defaults: ["DocumentRoot /var/www/html"],
};

export const RHEL: Layout = {
  program: "/usr/sbin/httpd",
  root: "/etc/httpd",
  file: "conf/httpd.conf",
  defaults: ["DocumentRoot /var/www/html", "DefaultRuntimeDir /run/httpd"],
};

export const UPSTREAM: Layout = {
  program: "/usr/local/apache2/bin/httpd",
  root: "/usr/local/apache2",
  file: "conf/httpd.conf",
  defaults: [],
};

export const LAYOUTS = [DEBIAN, RHEL, UPSTREAM];

export const isInstalled = ({ root, file }: Layout): boolean => fs.existsSync(path.join(root, file));

/** The httpd in whose place this command stands, if it was started as apache2 or httpd. */
export function namedLayout(): Layout | undefined {
  const started = process.argv[1] ?? "";
  const named = LAYOUTS.filter(({ program }) => path.basename(program) === path.basename(started));
  return named.find(({ program }) => program === started) ?? named.find(isInstalled) ?? named[0];
}

const OWN_NAME = "/proc/self/comm";

/** logrotate looks for httpd's path in the command line, and the init script for its name in /proc/PID/comm. */
export function takeName({ program }: Layout): void {
  process.title = [program, ...process.argv.slice(2)].join(" ");
  if (fs.existsSync(OWN_NAME)) fs.writeFileSync(OWN_NAME, path.basename(program));
}
