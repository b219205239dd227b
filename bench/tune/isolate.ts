import { ChildProcess } from "node:child_process";
import { Socket } from "node:net";
import { Refusal } from "../../src/request/module.js";

/** Leaves this process unable to connect or to start a program. Every module ends up at these two, a user's own too. */
export function isolate(onAttempt: () => void): void {
  function refuse(): never {
    onAttempt();
    throw new Refusal(503);
  }
  Object.assign(Socket.prototype, { connect: refuse });
  Object.assign(ChildProcess.prototype, { spawn: refuse });
}
