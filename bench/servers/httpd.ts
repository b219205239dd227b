import { locate, type Program } from "../system/programs.js";
import { httpdArguments, httpdConfiguration } from "./httpd-conf.js";
import { bannerVersion, type Server, type Setup } from "./server.js";

const APACHE2: Program = { name: "apache2", debianPackage: "apache2" };
const MODULE_DIRECTORY = "/usr/lib/apache2/modules";
const BASE_MODULES = ["mpm_event", "authz_core", "mime"];
const SPARE_THREADS = 28;
const MAX_THREADS = 1024;

function tuning({ scenario }: Setup): string[] {
  const modules = new Set([...BASE_MODULES, ...(scenario.httpd?.modules ?? [])]);
  if (scenario.overTls) modules.add("ssl");
  if (scenario.overTls === "h2") modules.add("http2");
  const { connections, streams = 1 } = scenario.load;
  // The event MPM closes keep-alive connections whenever all its workers are busy, which the client sees as errors.
  const threads = Math.min(connections * streams + SPARE_THREADS, MAX_THREADS);
  return [
    ...[...modules].map((name) => `LoadModule ${name}_module ${MODULE_DIRECTORY}/mod_${name}.so`),
    "DefaultRuntimeDir .",
    `ThreadLimit ${threads}`,
    `ThreadsPerChild ${threads}`,
    `MaxRequestWorkers ${threads}`,
    // The only child must never look surplus, nor stop accepting.
    "MinSpareThreads 1",
    `MaxSpareThreads ${2 * threads}`,
    `AsyncRequestWorkerFactor ${connections}`,
    // Otherwise httpd maps and unmaps the file for every request.
    "EnableSendfile On",
    ...(scenario.accessLog ? ["BufferedLogs On"] : []),
    // Otherwise OpenSSL still sends tickets, which name sessions that nobody has kept.
    ...(scenario.fullHandshakes ? ["SSLOpenSSLConfCmd NumTickets 0"] : []),
    // These spare a search for .htaccess and an lstat in each directory of the path.
    "<Directory />",
    "  AllowOverride None",
    "  Options FollowSymLinks",
    "</Directory>",
  ];
}

export const httpd: Server = {
  name: "httpd",
  needs: [APACHE2],
  configuration: (setup) => httpdConfiguration(setup, tuning(setup)),
  command: (setup) => [locate(APACHE2), ...httpdArguments(setup)],
  version: () => bannerVersion(APACHE2),
};
