import type { FastCgiProgram } from "../../../plan/program.js";
import type { ProgramProcess } from "./process.js";

const exceeds = (ms: number, limitMs: number): boolean => limitMs > 0 && ms > limitMs;

/** The processes of one program, and mod_fcgid's rules for when one may start and when one must end. */
export class ProcessClass {
  /** Oldest first, with those that are ending. */
  readonly processes = new Set<ProgramProcess>();
  private score = 0;
  private scoredMs = performance.now();
  private idleScanMs = this.scoredMs;
  private busyScanMs = this.scoredMs;

  constructor(readonly program: FastCgiProgram) {}

  get usable(): ProgramProcess[] {
    return [...this.processes].filter(({ isUsable }) => isUsable);
  }

  /** Always the oldest, so that those which a peak has brought fall idle. */
  get free(): ProgramProcess | undefined {
    return this.usable.find(({ leases }) => this.program.isShared || leases === 0);
  }

  /** The score holds back a program that keeps dying. */
  get mayGrow(): boolean {
    const { maxProcesses, maxScore } = this.program.limits;
    return this.usable.length < maxProcesses && this.addScore(0) < maxScore;
  }

  get hasNoHistory(): boolean {
    return this.processes.size === 0 && this.addScore(0) === 0;
  }

  add(process: ProgramProcess): void {
    this.processes.add(process);
    this.addScore(this.program.limits.spawnScore);
  }

  remove(process: ProgramProcess): void {
    this.processes.delete(process);
    this.addScore(this.program.limits.terminationScore);
  }

  /** Ends the processes that are past a time limit. `onBusy` hears of each that was still at a request. */
  scan(onBusy: () => void): void {
    const { minProcesses, idleMs, lifetimeMs, busyMs, idleScanMs, busyScanMs } = this.program.limits;
    const nowMs = performance.now();
    if (nowMs - this.idleScanMs >= idleScanMs) {
      this.idleScanMs = nowMs;
      const spent = this.usable.filter(
        ({ leases, activeMs, startedMs }) =>
          leases === 0 && (exceeds(nowMs - activeMs, idleMs) || exceeds(nowMs - startedMs, lifetimeMs)),
      );
      for (const process of spent.slice(0, Math.max(0, this.usable.length - minProcesses))) process.retire();
    }
    if (nowMs - this.busyScanMs < busyScanMs) return;
    this.busyScanMs = nowMs;
    for (const process of this.usable) {
      if (process.leases === 0 || !exceeds(nowMs - process.activeMs, busyMs)) continue;
      onBusy();
      process.stop();
    }
  }

  private addScore(points: number): number {
    const seconds = Math.floor((performance.now() - this.scoredMs) / 1000);
    this.scoredMs += seconds * 1000;
    this.score = Math.max(0, Math.max(0, this.score - seconds * this.program.limits.timeScore) + points);
    return this.score;
  }
}
