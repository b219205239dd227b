import { readdirSync, readFileSync } from "node:fs";

/** USER_HZ, the unit of /proc's times. It is 100 on every architecture that Node runs on. */
export const TICKS_PER_SECOND = 100;

interface ProcessStat {
  readonly pid: number;
  readonly parentPid: number;
  /** User and system time of all its threads, and of the children that it has reaped. */
  readonly ticks: number;
}

export function listProcesses(): ProcessStat[] {
  const pids = readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  return pids.flatMap(readStat);
}

/** A process and all its descendants. */
export function processTree(rootPid: number, processes: readonly ProcessStat[]): ProcessStat[] {
  // Iterating a Set visits the members added meanwhile, and each only once.
  const tree = new Set(processes.filter(({ pid }) => pid === rootPid));
  for (const member of tree) for (const other of processes) if (other.parentPid === member.pid) tree.add(other);
  return [...tree];
}

/** CPU time used so far by a process and all its descendants, living or dead. */
export function treeCpuSeconds(rootPid: number): number {
  return treeTicks(rootPid, listProcesses()) / TICKS_PER_SECOND;
}

export function treeTicks(rootPid: number, processes: readonly ProcessStat[]): number {
  return processTree(rootPid, processes).reduce((sum, { ticks }) => sum + ticks, 0);
}

/** Reads a line of /proc/PID/stat. Fields are numbered as in proc(5). */
export function parseStat(line: string): ProcessStat {
  // Field 2, the command's name, may itself hold spaces and parentheses.
  const fromThird = line.slice(line.lastIndexOf(")") + 2).split(" ");
  const field = (number: number) => Number(fromThird[number - 3]);
  return { pid: Number.parseInt(line, 10), parentPid: field(4), ticks: field(14) + field(15) + field(16) + field(17) };
}

function readStat(pid: string): ProcessStat[] {
  try {
    return [parseStat(readFileSync(`/proc/${pid}/stat`, "latin1"))];
  } catch {
    // The process ended after /proc was listed.
    return [];
  }
}
