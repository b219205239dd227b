/** Tells systemd how the server is doing, by the protocol of sd_notify(3). */
import { spawnSync } from "node:child_process";
import { fromText } from "../../http/bytes.js";
import type { Scoreboard } from "../../plan/scoreboard.js";
import { loadAddon } from "../../system/addon.js";
import { sendDatagram } from "../../system/datagram.js";

/** systemd kills a service whose READY is lost, so that is worth a wait. */
const CHANGE_WAIT_MS = 2000;
const STATUS_EVERY_MS = 10_000;

function describeLoad({ totals, children, startedMs, nowMs }: Scoreboard): string {
  const sum = (key: "slots" | "busySlots"): number =>
    children.reduce((all, { report }) => all + (report?.[key] ?? 0), 0);
  const perSecond = (count: number): number => Number(((count * 1000) / (nowMs - startedMs)).toPrecision(3));
  return [
    `Total requests: ${totals.requests}`,
    `Idle/Busy workers ${Math.max(0, sum("slots") - sum("busySlots"))}/${sum("busySlots")}`,
    `Requests/sec: ${perSecond(totals.requests)}`,
    `Bytes served/sec: ${Math.round(perSecond(totals.bytes))} B/sec`,
  ].join("; ");
}

export class Systemd {
  /** The load is not reported while the server changes, nor over the news of a failed restart. */
  private statusDueMs = Number.POSITIVE_INFINITY;
  private isStopping = false;

  private constructor(private readonly socket: string) {}

  /** Undefined unless systemd listens. The variable is removed, so that no program of ours speaks for the server. */
  static take(): Systemd | undefined {
    const socket = process.env.NOTIFY_SOCKET;
    delete process.env.NOTIFY_SOCKET;
    return socket ? new Systemd(socket) : undefined;
  }

  /** `failure` is why a restart left the previous configuration serving. */
  ready(failure?: string): void {
    this.statusDueMs = failure === undefined ? performance.now() + STATUS_EVERY_MS : Number.POSITIVE_INFINITY;
    const status = failure === undefined ? "Processing requests..." : `The last restart failed: ${failure}`;
    this.announce("READY=1", `MAINPID=${process.pid}`, `STATUS=${status.replace(/[^ -~]/g, "?")}`);
  }

  reloading(): void {
    this.statusDueMs = Number.POSITIVE_INFINITY;
    const micros = process.hrtime.bigint() / 1000n;
    this.announce("RELOADING=1", `MONOTONIC_USEC=${micros}`, "STATUS=Reading configuration...");
  }

  stopping(): void {
    this.announce("STOPPING=1", "STATUS=Shutting down...");
    this.isStopping = true;
  }

  report(scoreboard: Scoreboard): void {
    if (performance.now() < this.statusDueMs) return;
    this.statusDueMs = performance.now() + STATUS_EVERY_MS;
    this.send(`STATUS=${describeLoad(scoreboard)}`, 0);
  }

  private announce(...fields: string[]): void {
    if (this.isStopping || this.send(fields.join("\n"), CHANGE_WAIT_MS)) return;
    const env = { ...process.env, NOTIFY_SOCKET: this.socket };
    spawnSync("systemd-notify", ["--no-block", ...fields], { env, stdio: "ignore", timeout: CHANGE_WAIT_MS });
  }

  /** Returns whether the addon could send it. */
  private send(message: string, waitMs: number): boolean {
    const addon = loadAddon();
    return typeof addon === "object" && sendDatagram(addon, fromText(this.socket), message, waitMs) >= 0;
  }
}
