/** A child process. The supervisor starts it, and tells it everything by message. */

import { existsSync } from "node:fs";
import net from "node:net";
import { describeError } from "../config/disk.js";
import type { Policy, ServerPolicy } from "../config/policy.js";
import { Logs } from "../log/logs.js";
import type { Scoreboard } from "../plan/scoreboard.js";
import { type Addon, loadAddon } from "../system/addon.js";
import { useAddonForFiles } from "../system/file-calls.js";
import { mounts } from "../system/mounts.js";
import { readTimeZone } from "../system/time-zone.js";
import { useAddonForVolumes, volumesInUse } from "../system/volume-queue.js";
import { CHANNEL_FD, Channel } from "./channel.js";
import { prepareChroot } from "./chroot.js";
import { dropPrivileges } from "./identity.js";
import { Listener } from "./listener/listener.js";
import type { ChildSetup, ToChild, ToSupervisor } from "./messages.js";

const LOG_FLUSH_MS = { drained: 10_000, stopped: 1000 };
/** How long a stop waits for connections to report that they are closed. */
const STOP_MS = 500;

let listener: Listener | undefined;
/** The listener, which takes these before it listens. */
let credentials: Pick<Listener, "staples" | "managedTls"> | undefined;
let isStopping = false;
let isExiting = false;
const scoreboardReaders: ((scoreboard: Scoreboard) => void)[] = [];

const socket = new net.Socket({ fd: CHANNEL_FD });
const channel = new Channel<ToChild, ToSupervisor>(socket, onMessage);
const tell = (message: ToSupervisor): Promise<void> => channel.send(message);

async function exit(): Promise<void> {
  if (isExiting) return;
  isExiting = true;
  const isFlushed = (await listener?.logs.close(isStopping ? LOG_FLUSH_MS.stopped : LOG_FLUSH_MS.drained)) ?? true;
  if (listener) await tell({ type: "report", report: listener.report(false) });
  await tell({ type: "exiting" });
  // Exiting would wait for a thread that is stuck in a system call, such as a write to a log.
  if (!isFlushed || listener?.dispatcher.mayHaveStuckThread || volumesInUse().some(({ mayBlock }) => mayBlock))
    process.kill(process.pid, "SIGKILL");
  process.exit(0);
}

function stop(): void {
  isStopping = true;
  listener?.stop();
  setTimeout(exit, listener ? STOP_MS : 0);
}

function configureProcess(policy: Policy, addon: Addon | undefined, logs: Logs, enterRoot?: () => void): void {
  const { coreDumpDirectory, maxMemFreeBytes } = policy.tuning;
  if (maxMemFreeBytes !== undefined && addon?.limitFreeMemory(Math.min(maxMemFreeBytes, 2 ** 31 - 1) || -1))
    logs.say("warn", "MaxMemFree has no effect, as this system's C library has no such setting");
  // Under ChrootDir, a working directory outside the new root would be a way out of it.
  if (coreDumpDirectory !== undefined && !enterRoot) process.chdir(coreDumpDirectory);
  dropPrivileges(policy, enterRoot);
  if (coreDumpDirectory !== undefined && enterRoot && existsSync(coreDumpDirectory)) process.chdir(coreDumpDirectory);
  if (coreDumpDirectory !== undefined) addon?.allowCoreDumps();
}

async function start(setup: ChildSetup): Promise<void> {
  const { policy } = setup;
  readTimeZone();
  const enterRoot = policy.chrootDirectory === undefined ? undefined : prepareChroot(policy.chrootDirectory);
  const loaded = policy.transport !== "portable" ? loadAddon() : undefined;
  const addon = typeof loaded === "object" ? loaded : undefined;
  if (addon) {
    useAddonForFiles(addon);
    useAddonForVolumes(addon);
    mounts.useAddon(addon);
  } else mounts.refresh();
  const logs = new Logs(setup.logs, (policy.servers[0] as ServerPolicy).errorLog);
  const starting = new Listener(setup, addon, logs, {
    scoreboard: () =>
      new Promise((resolve) => {
        if (scoreboardReaders.push(resolve) === 1) void tell({ type: "scoreboard" });
      }),
    onRetiring: () => void tell({ type: "retiring" }),
    onDrained: () => void exit(),
    onLeaseRequest: (request) => void tell(request),
  });
  credentials = starting;
  // Before the change of user, who may not be able to read users' modules.
  await starting.dispatcher.start();
  configureProcess(policy, addon, logs, enterRoot);
  if (isStopping) return;
  listener = starting;
  listener.listen();
  await tell({ type: "ready" });
}

async function fail(error: unknown): Promise<void> {
  await tell({ type: "failed", reason: describeError(error) });
  process.exit(1);
}

function onMessage(message: ToChild): void {
  if (message.type === "start") start(message.setup).catch(fail);
  else if (message.type === "scoreboard") for (const read of scoreboardReaders.splice(0)) read(message.scoreboard);
  else if (message.type === "leased") listener?.errands.programs.onAnswer(message);
  else if (message.type === "steer") listener?.steer(message.steering);
  else if (message.type === "staple") {
    const { fingerprint, der, untilMs } = message.staple;
    credentials?.staples.set(fingerprint, der, untilMs);
  } else if (message.type === "certificates") credentials?.managedTls.setCertificates(message.domain, message.pairs);
  else if (message.type === "challenge") credentials?.managedTls.setChallenge(message.name, message.pair);
  else if (message.type === "report") {
    if (listener) void tell({ type: "report", report: listener.report(message.isDetailed) });
  } else if (message.type === "drain" && listener) listener.drain();
  else stop();
}

// pid-file.ts tells it from a supervisor by the colon.
process.title = "pinion: child";
// A terminal sends its signals to the whole group; acting on them is the supervisor's business.
for (const signal of ["SIGINT", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGWINCH"]) process.on(signal, () => {});
process.on("SIGTERM", stop);
socket.on("close", stop);
