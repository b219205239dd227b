import { mkdtempSync, writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { BenchError } from "../errors.js";
import type { Rig } from "../measure.js";
import { httpd } from "../servers/httpd.js";
import { readErrorLog, startServer } from "../servers/launch.js";
import { pinion } from "../servers/pinion.js";
import { quote, type Server, type Setup } from "../servers/server.js";
import { writeSite } from "../site.js";
import { treeCpuSeconds } from "../system/cpu-time.js";
import { treePssBytes } from "../system/footprint.js";
import { freePort, isListening, LOOPBACK } from "../system/loopback.js";
import { OPENSSL } from "../tls.js";
import { type Conditions, type Endurance, type Finding, figure, mebibytes } from "./endurance.js";
import { certificateMaker, hostName } from "./many-certificates.js";
import { smallSite } from "./site.js";

const HOSTS = 10_000;
const LINES = 5000;
const GROWTH = 10;
const TIMEOUT_MS = 300_000;
const POLL_MS = 20;
const SETTLE_MS = 2000;

/** `count` entries, of which only the last redirects `path` to `targetOf(count - 1)`. */
interface Case {
  readonly count: number;
  readonly modules: readonly string[];
  readonly path: string;
  entry(index: number, documentRoot: string): string[];
}

const targetOf = (index: number): string => `http://new.test/${index}`;

function askLast(port: number, { count, modules, path }: Case, signal: AbortSignal): Promise<string | undefined> {
  const name = hostName(count - 1);
  const options = { host: LOOPBACK, port, path, headers: { Host: name }, agent: false, signal };
  return new Promise((resolve, reject) => {
    const request = modules.includes("ssl")
      ? https.get({ ...options, servername: name, rejectUnauthorized: false })
      : http.get(options);
    request.on("response", (response) => resolve(response.resume().headers.location));
    request.on("error", (error) => reject(new BenchError(`failed its first request: ${error.message}`)));
  });
}

async function setupFor({ count, modules, entry }: Case, { workspace, account }: Rig): Promise<Setup> {
  const directives = (documentRoot: string) =>
    Array.from({ length: count }, (_, index) => entry(index, documentRoot)).flat();
  const scenario = { ...smallSite, httpd: { modules, directives } };
  const site = writeSite(join(workspace, "site-large-configurations"), smallSite.files());
  const serverRoot = mkdtempSync(join(workspace, "large-"));
  return { scenario, site, serverRoot, port: await freePort(), account, tls: undefined, upstreams: [] };
}

/** The CPU time of all processes up to the first answer, and their memory a little later. */
async function costOf(server: Server, subject: Case, { rig, scaled }: Conditions) {
  const setup = await setupFor(subject, rig);
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const child = startServer(server, setup, rig.cores.server);
  try {
    while (!child.ending && !signal.aborted && !(await isListening(setup.port))) await sleep(POLL_MS);
    const location = await askLast(setup.port, subject, signal);
    if (location !== targetOf(subject.count - 1)) throw new BenchError(`redirected to ${location}, which is wrong`);
    const cpuSeconds = treeCpuSeconds(child.pid);
    await sleep(scaled(SETTLE_MS));
    const bytes = treePssBytes(child.pid);
    if (bytes === undefined) throw new BenchError("its smaps_rollup in /proc cannot be read");
    return { cpuSeconds, bytes };
  } catch (error) {
    if (!(error instanceof BenchError)) throw error;
    throw new BenchError([`${server.name}: ${error.message}`, child.output, readErrorLog(setup)].join("\n").trim());
  } finally {
    await child.stop();
  }
}

function writeCertificates(count: number, { workspace }: Rig): string[][] {
  const folder = mkdtempSync(join(workspace, "certificates-"));
  const make = certificateMaker();
  return Array.from({ length: count }, (_, index) => {
    const { certificate, key } = make(index);
    const [certificateFile, keyFile] = [join(folder, `${index}.crt`), join(folder, `${index}.key`)];
    writeFileSync(certificateFile, certificate);
    writeFileSync(keyFile, key);
    return ["SSLEngine On", `SSLCertificateFile ${quote(certificateFile)}`, `SSLCertificateKeyFile ${quote(keyFile)}`];
  });
}

async function compareHosts(hasCertificates: boolean, conditions: Conditions): Promise<Finding[]> {
  const count = conditions.scaled(HOSTS);
  const tlsLines = hasCertificates ? writeCertificates(count, conditions.rig) : [];
  const entry = (index: number, documentRoot: string) => [
    "<VirtualHost *>",
    `ServerName ${hostName(index)}`,
    `ServerAlias www.${hostName(index)}`,
    `DocumentRoot ${quote(documentRoot)}`,
    `Redirect /old ${targetOf(index)}`,
    ...(tlsLines[index] ?? []),
    "</VirtualHost>",
  ];
  const subject = { count, modules: hasCertificates ? ["alias", "ssl"] : ["alias"], path: "/old", entry };
  const [ours, theirs] = [await costOf(pinion, subject, conditions), await costOf(httpd, subject, conditions)];
  const title = `${count} virtual hosts${hasCertificates ? " with certificates" : ""}`;
  return [
    figure(`${title}: httpd's CPU to start`, theirs.cpuSeconds, "s"),
    figure(`${title}: Pinion's CPU to start`, ours.cpuSeconds, "s"),
    figure("  against httpd", ours.cpuSeconds / theirs.cpuSeconds, "×"),
    mebibytes(`${title}: httpd's memory (PSS)`, theirs.bytes),
    mebibytes(`${title}: Pinion's memory (PSS)`, ours.bytes),
    figure("  against httpd", ours.bytes / theirs.bytes, "×"),
  ];
}

const LISTS: Record<string, Pick<Case, "modules" | "entry">> = {
  Redirect: { modules: ["alias"], entry: (index) => [`Redirect /old-${index} ${targetOf(index)}`] },
  RewriteRule: {
    modules: ["rewrite"],
    entry: (index) => [
      ...(index === 0 ? ["RewriteEngine On"] : []),
      `RewriteRule ^/old-${index}$ ${targetOf(index)} [R,L]`,
    ],
  },
};

async function growList(
  name: string,
  list: Pick<Case, "modules" | "entry">,
  conditions: Conditions,
): Promise<Finding[]> {
  const few = conditions.scaled(LINES);
  const many = few * GROWTH;
  const seconds = async (server: Server, count: number) =>
    (await costOf(server, { ...list, count, path: `/old-${count - 1}` }, conditions)).cpuSeconds;
  const [small, large] = [await seconds(pinion, few), await seconds(pinion, many)];
  return [
    figure(`${many} ${name} lines: httpd's CPU to start`, await seconds(httpd, many), "s"),
    figure(`${few} ${name} lines: Pinion's CPU to start`, small, "s"),
    figure(`${many} ${name} lines: Pinion's CPU to start`, large, "s"),
    figure("  against the smaller case", large / small, "×"),
  ];
}

export const largeConfigurations: Endurance = {
  name: "large-configurations",
  description: "10,000 virtual hosts, with and without certificates, and 50,000 redirects: CPU to start, and memory",
  needs: [...httpd.needs, OPENSSL],
  async compare(conditions) {
    const findings = [...(await compareHosts(false, conditions)), ...(await compareHosts(true, conditions))];
    for (const [name, list] of Object.entries(LISTS)) findings.push(...(await growList(name, list, conditions)));
    return findings;
  },
};
