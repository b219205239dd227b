import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { loading } from "../gateways/fcgid-support.js";
import { pinion } from "../support/command.js";
import { Server } from "../support/server.js";
import { until } from "../support/wait.js";

const PROBE = fs.readFileSync(new URL("probe.mjs", import.meta.url), "utf8");
/** Beside a user's module, every module that is loaded counts as used, and these tests start many processes. */
const MODULES = `${loading("http2")}LoadModule probe_module ./probe.mjs\n`;
export const ONE_CHILD = "StartServers 1\nServerLimit 1\nWorkerThreads 1\n";
export const TWO_CHILDREN = "StartServers 2\nServerLimit 2\nWorkerThreads 1\n";
/** More than loopback's socket buffers take, so a client that does not read keeps it in progress. */
export const BIG_BYTES = 16 << 20;

export const readProc = (pid, name) => fs.readFileSync(`/proc/${pid}/${name}`, "latin1");

export function isAlive(pid) {
  try {
    return !/\) Z /.test(readProc(pid, "stat"));
  } catch {
    return false;
  }
}

export const allGone = (pids) => until(() => !pids.some(isAlive), `the end of ${pids}`);

export const childrenOf = (pid) => readProc(pid, `task/${pid}/children`).split(" ").filter(Boolean).map(Number);

export const linesOf = (text) => text.split("\n").slice(0, -1);

/** A server with the probe module, a scoreboard file, and no controlling terminal. */
export class ProbedServer extends Server {
  constructor({ tuning = ONE_CHILD, files, launchOptions, ...options } = {}) {
    super({
      ...options,
      files: { "htdocs/a.txt": "a", "htdocs/big": "", "held/": "", "probe.mjs": PROBE, ...files },
      tuning: `${MODULES}ScoreBoardFile logs/board.json\n${tuning}`,
      launchOptions: { detached: true, ...launchOptions },
    });
    fs.truncateSync(this.path("htdocs/big"), BIG_BYTES);
  }

  get pid() {
    return this.run.child.pid;
  }

  get held() {
    return fs.readdirSync(this.path("held"));
  }

  control(action) {
    return pinion(["-f", this.path("httpd.conf"), "-k", action]);
  }

  /** Resolves to the first scoreboard that passes `check`. */
  board(check = () => true) {
    return until(() => {
      const board = JSON.parse(this.read("logs/board.json") || "null");
      return board && check(board) && board;
    }, `a scoreboard with ${check}`);
  }

  async childPid() {
    return Number((await this.get("/a.txt")).headers["x-pid"]);
  }

  /** Resolves once the new generation serves. */
  async restart(signal = "SIGUSR1") {
    const starts = () => this.read("logs/error.log").split("AH00489").length;
    await this.logged(/AH00489/);
    const before = starts();
    this.run.child.kill(signal);
    await until(() => starts() > before, "the restart");
  }

  /** Begins a download and leaves it unread. The function that it resolves to reads it, and gives its length. */
  async download() {
    const sent = http.get({ host: "127.0.0.1", port: this.port, path: "/big", agent: false });
    const [response] = await once(sent, "response");
    sent.on("error", () => {});
    response.on("error", () => {});
    return async () => {
      let length = 0;
      for await (const chunk of response) length += chunk.length;
      return length;
    };
  }
}

export function startProbed(t, options) {
  const server = new ProbedServer(options);
  t.after(() => server.stop());
  return server.start();
}

/** A keep-alive connection that has had one answer. */
export async function keptAlive(server) {
  const connection = await server.connect();
  connection.send("GET /a.txt HTTP/1.1\r\nHost: x\r\n\r\n");
  await connection.receive(/\r\n\r\na$/);
  return connection;
}
