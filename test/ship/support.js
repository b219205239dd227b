import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { request } from "../support/client.js";
import { announcedPorts, launch } from "../support/command.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";

/** More than the kernel's buffers hold, so that a download that is not read stays in progress. */
const LARGE_BYTES = 64 << 20;

export const shipped = (name) => fs.readFileSync(new URL(`../../conf/${name}`, import.meta.url), "utf8");

/** A site whose httpd.conf is a shipped file, on a free loopback port and with its absolute paths inside the site. */
export function install(name, files) {
  const site = new Site({ "htdocs/index.html": "home", "htdocs/large": "", ...files });
  fs.truncateSync(site.path("htdocs/large"), LARGE_BYTES);
  const config = shipped(name)
    .replace(/^Listen .*/m, "Listen 127.0.0.1:0")
    .replace(/^(User|Group) .*/gm, "")
    .replace(/\/var\/www\/html|\/srv\/htdocs/, site.path("htdocs"))
    .replace(/\/(run|var\/log)\/pinion/g, site.path("logs"));
  site.write("httpd.conf", config);
  return site;
}

/** The arguments of a shipped command, for the site's own configuration. */
export const argumentsFor = (site, words) =>
  words.slice(words.indexOf("pinion") + 1).map((word) => word.replace("/etc/pinion", site.root));

export async function startInForeground(t, site, args) {
  const run = launch(args, { cwd: site.root });
  t.after(async () => {
    run.child.kill("SIGTERM");
    await run.exited;
    site.remove();
  });
  const [port] = await announcedPorts(run);
  return { run, port, get: (target, headers) => request(port, target, { headers }) };
}

export const containerInstruction = (name) => new RegExp(`^${name} (.*)`, "m").exec(shipped("deploy/Containerfile"))[1];

export function startContainerCommand(t) {
  const site = install("deploy/container.conf");
  return startInForeground(t, site, argumentsFor(site, JSON.parse(containerInstruction("CMD"))));
}

export const drainSeconds = (name) => Number(/^GracefulShutdownTimeout (\d+)/m.exec(shipped(name))[1]);

/** Begins a download, and resolves to a function that reads the rest and checks that it is whole. */
export async function beginDownload(port) {
  const [response] = await once(http.get({ host: "127.0.0.1", port, path: "/large", agent: false }), "response");
  return async () => {
    let bytes = 0;
    for await (const chunk of response) bytes += chunk.length;
    assert.equal(bytes, LARGE_BYTES);
  };
}

export async function assertDrains(port, stop) {
  const finishDownload = await beginDownload(port);
  stop();
  const isRefused = () =>
    request(port, "/").then(
      () => false,
      ({ code }) => code === "ECONNREFUSED",
    );
  await until(isRefused, "the port to close");
  await finishDownload();
}
