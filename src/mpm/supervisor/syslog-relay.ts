import fs from "node:fs";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { type Addon, loadAddon, WOULD_BLOCK } from "../../system/addon.js";
import { sendDatagram } from "../../system/datagram.js";
import { makePipe } from "./pipe.js";

const SOCKET = "/dev/log";
const RETRY_MS = 10;
/** How long the daemon has to take the last messages. */
const CLOSE_GRACE_MS = 3000;

/**
 * Passes each line of a pipe on to the system's log. A child could not reach that from within ChrootDir. The socket is
 * looked up for each message, so its daemon may be restarted.
 */
export class SyslogRelay {
  readonly kind = "pipe";
  readonly fd: number;
  private readonly input: net.Socket;
  private readonly ended: Promise<void>;
  private isAbandoned = false;

  constructor() {
    const addon = loadAddon();
    if (typeof addon === "string") {
      throw new Error(`it needs the native addon (${addon}); try \`pinion rebuild\`, or ErrorLog "|logger -t pinion"`);
    }
    const { readFd, writeFd } = makePipe();
    this.fd = writeFd;
    this.input = new net.Socket({ fd: readFd, writable: false }).setEncoding("latin1");
    // It rejects only when `close` has given up.
    this.ended = this.relay(addon).catch(() => {});
  }

  /** Call once the children have exited. */
  async close(): Promise<void> {
    fs.closeSync(this.fd);
    const timer = setTimeout(() => {
      this.isAbandoned = true;
      this.input.destroy();
    }, CLOSE_GRACE_MS);
    await this.ended;
    clearTimeout(timer);
  }

  private async relay(addon: Addon): Promise<void> {
    let partial = "";
    for await (const text of this.input) {
      const lines = (partial + text).split("\n");
      partial = lines.pop() ?? "";
      for (const line of lines) await this.send(addon, line);
    }
  }

  /** While the daemon is behind, the pipe fills, and the writers hold lines back as they do for any log. */
  private async send(addon: Addon, line: string): Promise<void> {
    let result = sendDatagram(addon, SOCKET, line);
    while (result === WOULD_BLOCK && !this.isAbandoned) {
      await sleep(RETRY_MS);
      result = sendDatagram(addon, SOCKET, line);
    }
    // No daemon listens. Standard error is the only other place for the line.
    if (result < 0) fs.write(2, `${line}\n`, null, "latin1", () => {});
  }
}
