import http from "node:http";
import https from "node:https";
import { after, before, describe } from "node:test";
import { connect, request } from "./client.js";
import { announcedPorts, launch } from "./command.js";
import { openSession, requestOnce } from "./http2.js";
import { Site } from "./site.js";
import { until } from "./wait.js";

const PREAMBLE = `ServerName localhost
Listen 127.0.0.1:0
PidFile logs/httpd.pid
ErrorLog logs/error.log
`;
/** One small child keeps tests quick, and sends every request to the same cache. */
const ONE_CHILD = "StartServers 1\nServerLimit 1\nWorkerThreads 1\n";
const LASTING = "MaxKeepAliveRequests 0\nKeepAliveTimeout 600\n";
const TLS = "SSLEngine On\nSSLCertificateFile localhost.crt\nSSLCertificateKeyFile localhost.key\n";
const PROTOCOLS = { http: "", https: TLS, h2: `${TLS}Protocols h2 http/1.1\n`, h2c: "Protocols h2c http/1.1\n" };

/**
 * A real server on a free loopback port, with a site of its own. `config` follows the preamble and may use
 * ${ROOT}; `tuning` replaces ONE_CHILD; `launchOptions` go to `launch`; `protocol`, a key of PROTOCOLS, is
 * what it offers and what `request` speaks. With `keepsAlive`, its plain requests share connections.
 */
export class Server extends Site {
  constructor({
    files,
    config = "",
    tuning = ONE_CHILD,
    transport = "native",
    protocol = "http",
    keepsAlive = false,
    launchOptions,
  } = {}) {
    super(files);
    this.preamble = `Define ROOT ${this.root}\n${PREAMBLE}Transport ${transport}\n${tuning}\n${PROTOCOLS[protocol]}`;
    if (keepsAlive) this.preamble += LASTING;
    this.agent = keepsAlive && new http.Agent({ keepAlive: true });
    this.protocol = protocol;
    this.launchOptions = launchOptions;
    this.configure(config);
  }

  /** Writes httpd.conf. A running server reads it when it is restarted. */
  configure(config) {
    this.write("httpd.conf", `${this.preamble}${config}\n`);
  }

  async start() {
    if (PROTOCOLS[this.protocol].includes(TLS)) {
      // Its library takes as long to load as a server does to start.
      const { localhostCertificate } = await import("./certificates.js");
      const { cert, key } = await localhostCertificate();
      this.write("localhost.crt", cert);
      this.write("localhost.key", key);
      this.tls = { rejectUnauthorized: false };
    }
    this.run = launch(["-f", this.path("httpd.conf"), "-DFOREGROUND"], this.launchOptions);
    this.ports = await announcedPorts(this.run);
    [this.port] = this.ports;
    return this;
  }

  async stop() {
    if (this.agent) this.agent.destroy();
    this.run?.child.kill("SIGTERM");
    await this.run?.exited;
    this.remove();
  }

  /** Options: method, headers, body. Resolves to status, headers, body (bytes) and text. */
  request(target, options) {
    if (this.protocol.startsWith("h2")) return requestOnce(this.session(), target, options);
    const way = this.protocol === "https" ? { client: https, ...this.tls } : { agent: this.agent };
    return request(this.port, target, { ...way, ...options });
  }

  /** A new HTTP/2 connection. */
  session(options) {
    return openSession(`${this.tls ? "https" : "http"}://127.0.0.1:${this.port}`, { ...this.tls, ...options });
  }

  get(target, headers) {
    return this.request(target, { headers });
  }

  async status(target, headers) {
    return (await this.get(target, headers)).status;
  }

  connect(options) {
    return connect(this.port, options);
  }

  /** Resolves to a log's text once it matches. */
  logged(pattern, log = "logs/error.log") {
    return until(() => pattern.test(this.read(log)) && this.read(log), `${pattern} in ${log}`);
  }
}

/** A server that lasts for one test. */
export function startServer(t, options) {
  const server = new Server(options);
  t.after(() => server.stop());
  return server.start();
}

/** A server that lasts for the enclosing `describe`. */
export function sharedServer(options) {
  const server = new Server(options);
  before(() => server.start());
  after(() => server.stop());
  return server;
}

/** Declares the same tests for each transport. `declare` gets options to spread into the server's. */
export function onEachTransport(title, declare) {
  for (const transport of ["native", "portable"]) describe(`${title} (${transport})`, () => declare({ transport }));
}

/** The same, for tests that only use `request`, `get` and `status`, and so hold for any protocol. */
export function onEachProtocol(title, declare) {
  onEachTransport(title, declare);
  for (const protocol of ["https", "h2"]) describe(`${title} (${protocol})`, () => declare({ protocol }));
}
