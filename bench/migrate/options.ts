import { parseArgs } from "node:util";
import { parseOrComplain } from "../../src/cli/options.js";
import { SOURCE_OPTIONS } from "../../src/cli/source.js";

export const USAGE = `Usage: pinion migrate [--urls FILE] [--host NAME] [--httpd PROGRAM] [-f FILE] [-d DIR] [-D NAME]

Checks the installed httpd's configuration and every .htaccess file that it reaches, and prints the commands that put
Pinion in httpd's place and those that put httpd back. It changes nothing. Run it as root, to read what httpd does.

  --urls FILE          paths, URLs or an access log. Its GETs for static content go to a copy of each server on
                       loopback, and the answers that differ are listed
  --host NAME[:PORT]   the host of the paths that name none (default: the main server's name)
  --httpd PROGRAM      httpd, if it is not where its distribution puts it

The exit status is 1 if there is an error or a difference.`;

const OPTIONS = {
  ...SOURCE_OPTIONS,
  urls: { type: "string" },
  host: { type: "string" },
  httpd: { type: "string" },
  help: { type: "boolean", short: "h" },
} as const;

export const parseMigrateOptions = (args: string[]) =>
  parseOrComplain(() => parseArgs({ args, options: OPTIONS })).values;

export type Options = ReturnType<typeof parseMigrateOptions>;
