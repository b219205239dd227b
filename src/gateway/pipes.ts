/** Node gives a program sockets, which /dev/stdin and /dev/stderr cannot open again. Scripts count on pipes. */
import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import net from "node:net";
import type { Readable, Writable } from "node:stream";
import { checked, loadAddon } from "../system/addon.js";

export interface Started {
  readonly child: ChildProcess;
  readonly stdin: Writable | null;
  readonly stdout: Readable | null;
  readonly stderr: Readable | null;
}

/** `more` are descriptors that the program gets from 3 on. Without the addon, it has sockets after all. */
export function spawnWithPipes(file: string, args: string[], options: SpawnOptions, more: number[] = []): Started {
  const addon = loadAddon();
  if (typeof addon === "string") {
    const child = spawn(file, args, { ...options, stdio: ["pipe", "pipe", "pipe", ...more] });
    return { child, stdin: child.stdin, stdout: child.stdout, stderr: child.stderr };
  }
  const [theirs, ours]: [number[], number[]] = [[], []];
  try {
    for (const theirEnd of [0, 1, 1]) {
      const ends = new Int32Array(2);
      checked(addon.openPipe(ends));
      theirs.push(ends[theirEnd] as number);
      ours.push(ends[1 - theirEnd] as number);
    }
    const child = spawn(file, args, { ...options, stdio: [...theirs, ...more] });
    const [stdin = null, stdout = null, stderr = null] = ours
      .splice(0)
      .map((fd, at) => new net.Socket({ fd, readable: at > 0, writable: at === 0 }));
    child.once("error", () => {
      for (const stream of [stdin, stdout, stderr]) stream?.destroy();
    });
    return { child, stdin, stdout, stderr };
  } finally {
    for (const fd of [...theirs, ...ours]) addon.closeFile(fd);
  }
}
