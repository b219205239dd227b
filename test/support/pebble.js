import { spawn } from "node:child_process";
import { once } from "node:events";
import https from "node:https";
import { localhostCertificate } from "./certificates.js";
import { request } from "./client.js";
import { freePort } from "./command.js";
import { Site } from "./site.js";
import { until } from "./wait.js";

const HOST = "127.0.0.1";
/** Without these, pebble delays validation, refuses good nonces and reuses authorizations, all at random. */
const PREDICTABLE = { PEBBLE_VA_NOSLEEP: "1", PEBBLE_WFE_NONCEREJECT: "0", PEBBLE_AUTHZREUSE: "0" };

/**
 * Debian's pebble, an ACME authority, on loopback. Every name resolves to 127.0.0.1, where it validates http-01 on
 * `httpPort` and tls-alpn-01 on `tlsPort`. `validitySeconds` is the life of its certificates; `env` adds to PEBBLE_*.
 *
 * Once started it has `directoryUrl`, `caFile` (to trust its own HTTPS), and `root` and `rootFile` (to trust what it
 * issues). It keeps its URL and `caFile` when it is started again, but has a new root and has forgotten its accounts.
 */
export class Pebble {
  site = new Site();
  caFile = this.site.path("localhost.crt");
  rootFile = this.site.path("root.crt");
  /** All that it and its DNS server have logged. */
  output = "";
  #running = [];

  constructor({ httpPort, tlsPort, validitySeconds, env }) {
    this.settings = { httpPort, tlsPort, certificateValidityPeriod: validitySeconds };
    this.env = { ...process.env, ...PREDICTABLE, ...env };
  }

  /** Chooses the ports, so that a configuration can name `directoryUrl` before the authority is up. */
  async prepare() {
    if (this.directoryUrl) return this;
    const ports = new Set([this.settings.httpPort, this.settings.tlsPort]);
    for (const wanted = ports.size + 4; ports.size < wanted; ) ports.add(await freePort());
    [this.port, this.managementPort, this.dnsPort, this.dnsManagementPort] = [...ports].slice(-4);
    this.directoryUrl = `https://${HOST}:${this.port}/dir`;
    const { cert, key } = await localhostCertificate();
    this.site.write("localhost.crt", cert);
    this.site.write("localhost.key", key);
    const pebble = {
      ...this.settings,
      listenAddress: `${HOST}:${this.port}`,
      managementListenAddress: `${HOST}:${this.managementPort}`,
      certificate: this.caFile,
      privateKey: this.site.path("localhost.key"),
    };
    this.site.write("pebble.json", JSON.stringify({ pebble }));
    return this;
  }

  async start() {
    await this.prepare();
    const dns = `${HOST}:${this.dnsPort}`;
    const onlyDns = ["-http01=", "-https01=", "-tlsalpn01=", "-defaultIPv6="];
    this.#run("pebble-challtestsrv", [...onlyDns, `-dns01=${dns}`, `-management=${HOST}:${this.dnsManagementPort}`]);
    this.#run("pebble", ["-config", this.site.path("pebble.json"), "-dnsserver", dns]);
    const secure = { client: https, ca: this.site.read("localhost.crt") };
    await this.#answer(this.dnsManagementPort, "/");
    await this.#answer(this.port, "/dir", secure);
    this.root = (await this.#answer(this.managementPort, "/roots/0", secure)).text;
    this.site.write("root.crt", this.root);
    return this;
  }

  /** It can be started again. */
  async stop() {
    const running = this.#running.splice(0);
    for (const { child } of running) child.kill("SIGKILL");
    await Promise.all(running.map(({ closed }) => closed));
  }

  /** Stops it for good. */
  async remove() {
    await this.stop();
    this.site.remove();
  }

  #run(program, args) {
    const child = spawn(program, args, { env: this.env, stdio: ["ignore", "pipe", "pipe"] });
    const note = (text) => {
      this.output += text;
    };
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", note);
    this.#running.push({ child, closed: once(child, "close").catch(note) });
  }

  #answer(port, target, options) {
    return until(
      () => {
        if (this.#running.some(({ child }) => child.exitCode !== null))
          throw new Error(`Debian's pebble did not start: ${this.output}`);
        return request(port, target, options).catch(() => undefined);
      },
      `pebble's port ${port}`,
      60_000,
    );
  }
}

/** An authority that lasts for one test. */
export function startPebble(t, options) {
  const pebble = new Pebble(options);
  t.after(() => pebble.remove());
  return pebble.start();
}
