import { constants } from "node:os";

/** A signal's default action would skip the "exit" listeners, which end the servers and remove their folders. */
export function exitOnSignals(): void {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
}
