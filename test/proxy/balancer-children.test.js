import assert from "node:assert/strict";
import { Agent } from "node:http";
import { after, describe, test } from "node:test";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { balancer, MANAGER, manage, member, STATUS } from "./balancer-support.js";

const [a, b, checked] = await Promise.all(["a", "b", "checked"].map(member));
after(() => [a, b, checked].map(({ kill }) => kill()));

describe("a balancer in two children", () => {
  const server = sharedServer({
    tuning: "StartServers 2\nServerLimit 2\nWorkerThreads 1\nThreadsPerChild 25\nMaxRequestWorkers 50\n",
    config: [
      `${STATUS}${MANAGER}KeepAliveTimeout 60\nCustomLog logs/access.log "%P %U"\n`,
      balancer("turns", [a.url, b.url, checked.url]),
      balancer("held", [a.url]),
      balancer("checked", [`${checked.url} hcmethod=GET hcuri=/health hcinterval=10ms`]),
    ].join(""),
  });
  /** A connection to each child, by its pid. */
  const clients = new Map();
  const opened = [];
  after(() => opened.map((agent) => agent.destroy()));
  const get = (agent, target) => server.request(target, { agent });
  const shows = (pattern) => until(async () => pattern.test((await server.get("/status?auto")).text), String(pattern));

  async function turnsInBoth(count) {
    const agents = [...clients.values()];
    let names = "";
    for (let turn = 0; turn < count; turn++) names += (await get(agents[turn % 2], "/turns/")).text[0];
    return names;
  }

  /** Resolves to the pid of the child that has a new connection, and the agent that keeps it. */
  async function reachChild() {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const path = `/who${opened.push(agent)}`;
    await get(agent, path);
    const line = new RegExp(`^(\\d+) ${path}$`, "m");
    return [Number(line.exec(await server.logged(line, "logs/access.log"))[1]), agent];
  }

  test("members take turns across children", async () => {
    while (opened.length < 200 && clients.size < 2) clients.set(...(await reachChild()));
    assert.equal(clients.size, 2);
    assert.equal(await turnsInBoth(12), "abc".repeat(4));
  });

  test("they have one nonce, and a change reaches both", async () => {
    const pages = await Promise.all([...clients.values()].map((agent) => get(agent, "/manager")));
    const [nonce, other] = pages.map(({ text }) => /b=turns&amp;nonce=([-\w]+)/.exec(text)[1]);
    assert.equal(nonce, other);
    await manage(server, { b: "turns", w: a.url, nonce, w_status_N: 1 });
    assert.equal(await turnsInBoth(4), "bcbc");
  });

  test("one child at a time checks a member", async () => {
    const held = [];
    checked.answer = ({ url }, response) => url === "/health" && held.push(response);
    await until(() => held.length > 0);
    for (let round = 0; round < 20; round++) await turnsInBoth(4);
    assert.equal(held.length, 1);
    checked.answer = ({ url }, response) => url === "/health" && response.writeHead(500).end();
    held[0].writeHead(500).end();
    await shows(/Status: Init HcFl/);
    for (const agent of clients.values()) assert.equal((await get(agent, "/checked/")).status, 503);
  });

  test("a child that dies leaves no member busy", async () => {
    const [pid, agent] = await reachChild();
    a.answer = ({ url }) => url === "/hold";
    const lost = assert.rejects(get(agent, "/held/hold"));
    await shows(/\[1\]Worker\[0\]Busy: 1/);
    process.kill(pid, "SIGKILL");
    await lost;
    await server.logged(new RegExp(`child.* ${pid}\\b`));
    await shows(/\[1\]Worker\[0\]Busy: 0/);
  });

  test("a restart begins with the configured state", async () => {
    await shows(/\[0\]Worker\[0\]Status: Init Drn/);
    server.run.child.kill("SIGUSR1");
    await shows(/\[0\]Worker\[0\]Status: Init Ok/);
  });
});
