/**
 * After its response, a PHP process waits for the end of the connection and serves nobody else. Told at once that no
 * more will come, it need not. Other FastCGI servers, such as Go's, take that for a client that has left.
 */
import { readFileSync } from "node:fs";
import type { Socket } from "../../../transport/transport.js";

function isPhp(pid: number): boolean {
  try {
    return /^php[\d.]*-(fpm|cgi)/.test(readFileSync(`/proc/${pid}/comm`, "latin1"));
  } catch {
    return false;
  }
}

/** Tells PHP by the name of the process that listens on a Unix socket. */
export class PhpPeers {
  private readonly verdicts = new Map<number, boolean>();

  has({ serverPid }: Socket): boolean {
    if (!serverPid) return false;
    const verdict = this.verdicts.get(serverPid) ?? isPhp(serverPid);
    this.verdicts.set(serverPid, verdict);
    return verdict;
  }

  /** Call it often, since a process's id can pass to another. */
  forget(): void {
    this.verdicts.clear();
  }
}
