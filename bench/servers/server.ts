import { spawnSync } from "node:child_process";
import type { Scenario, ServerName } from "../scenario.js";
import type { Site } from "../site.js";
import type { Account } from "../system/account.js";
import { locate, type Program } from "../system/programs.js";
import type { Tls } from "../tls.js";
import type { Upstream } from "../upstreams.js";

/** In the server root. */
export const ERROR_LOG = "error.log";
export const ACCESS_LOG = "access.log";

/** All that one start of a server depends on. */
export interface Setup {
  readonly scenario: Scenario;
  readonly site: Site;
  /** An empty folder for the configuration, logs and pid file. */
  readonly serverRoot: string;
  readonly port: number;
  readonly account: Account | undefined;
  readonly tls: Tls | undefined;
  readonly upstreams: readonly Upstream[];
}

export interface Server {
  readonly name: ServerName;
  readonly needs: readonly Program[];
  /** Absent if it can run any scenario. */
  canRun?(scenario: Scenario): boolean;
  /** The lines of each file to write into the server root, by the file's name. */
  configuration(setup: Setup): Record<string, readonly string[]>;
  /** Must stay in the foreground, and stop on SIGTERM. */
  command(setup: Setup): string[];
  version(): string;
}

/** Reads a banner such as `nginx/1.22.1`, which nginx prints on stderr and httpd on stdout. */
export function bannerVersion(program: Program): string {
  const { stdout, stderr } = spawnSync(locate(program), ["-v"], { encoding: "utf8" });
  return /(?:\/|version )(\d[\d.]*)/.exec(`${stdout}${stderr}`)?.[1] ?? "(version unknown)";
}

/** Quotes a path in the way that httpd and nginx share. */
export function quote(path: string): string {
  return `"${path.replace(/["\\]/g, "\\$&")}"`;
}
