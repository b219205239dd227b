/**
 * Each task has a process of its own, which runs as User. So the supervisor neither parses an authority's answers as
 * root nor keeps the libraries in memory, and a task that hangs can be ended.
 */
import { fork } from "node:child_process";
import { environmentForFork } from "../child-process.js";
import type { FromClient, Proof, Results, Task, ToClient } from "./tasks.js";

const PROGRAM = new URL("./client/main.js", import.meta.url);
/** The time without progress. */
const TIMEOUT_MS = 300_000;

export interface TaskContext {
  readonly identity: Extract<ToClient, object>["identity"];
  readonly signal: AbortSignal;
}

export function runTask<Given extends Task>(
  task: Given,
  { identity, signal }: TaskContext,
  show?: (proof: Proof) => Promise<void>,
): Promise<Results[Given["type"]]> {
  const env = environmentForFork();
  signal.throwIfAborted();
  const child = fork(PROGRAM, { cwd: "/", env, execArgv: [], stdio: ["ignore", "ignore", "pipe", "ipc"], signal });
  const tell = (message: ToClient): void => void child.send(message, () => {});
  let timer: NodeJS.Timeout;
  let errors = "";
  return new Promise<Results[Given["type"]]>((resolve, reject) => {
    timer = setTimeout(() => reject(new Error("the authority did not finish in time")), TIMEOUT_MS);
    child.stderr?.on("data", (bytes) => {
      errors = `${errors}${bytes}`.slice(0, 1000);
    });
    child.on("error", reject);
    child.on("close", () => reject(new Error(`the ACME client ended unexpectedly: ${errors}`)));
    child.on("message", (message: FromClient) => {
      timer.refresh();
      if ("failure" in message) reject(new Error(message.failure));
      else if ("proof" in message) show?.(message.proof).then(() => tell("shown"), reject);
      else resolve(message.result as Results[Given["type"]]);
    });
    tell({ task, identity });
  }).finally(() => {
    clearTimeout(timer);
    child.kill("SIGKILL");
  });
}
