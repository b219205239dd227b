import fs from "node:fs";
import type { ErrorLogPolicy } from "./error-format.js";
import { errorLines } from "./error-line.js";
import type { Logged } from "./items.js";
import { isLogged, type Level, type LogMessage } from "./levels.js";
import { LogFile, type LogHandle } from "./log-file.js";
import { isSyslog, syslogLines } from "./syslog.js";

/** The target of an error log that has no ErrorLog. */
export const STANDARD_ERROR = "/dev/stderr";

const REPEAT_MS = 60_000;

/** One process's access and error logs. */
export class Logs {
  private readonly files = new Map<string, LogFile>();
  private readonly lastSaid = new Map<string, number>();

  constructor(
    handles: ReadonlyMap<string, LogHandle>,
    private readonly mainErrorLog: ErrorLogPolicy,
  ) {
    for (const [target, handle] of handles) {
      this.files.set(target, new LogFile(handle, (cause) => this.reportTrouble(target, cause)));
    }
  }

  write(target: string, line: string): void {
    this.files.get(target)?.write(line);
  }

  /** For a line that must be there even if the process dies next. */
  writeAtOnce(target: string, line: string): void {
    this.write(target, line);
    void this.files.get(target)?.flush(0);
  }

  /** Logs a message that has passed LogLevel already. */
  writeMessage(errorLog: ErrorLogPolicy, message: LogMessage, logged?: Logged, client?: string): void {
    const { target = STANDARD_ERROR } = errorLog;
    const lines = errorLines(errorLog, message, logged, client);
    this.write(target, isSyslog(target) ? syslogLines(target, message.level, lines) : lines);
  }

  /** Logs something about the server itself. */
  say(level: Level, text: string, module = "mpm_event"): void {
    if (isLogged(this.mainErrorLog.levels, level, module))
      this.writeMessage(this.mainErrorLog, { level, module, text });
  }

  /** The same, at most once a minute, for a condition that lasts. */
  sayRarely(level: Level, text: string): void {
    if (this.isNews(text)) this.say(level, text);
  }

  /** Resolves to whether every line was written in time. */
  async close(timeoutMs: number): Promise<boolean> {
    const flushes = [...this.files].map(async ([target, file]) => {
      const isFlushed = await file.flush(timeoutMs);
      if (!isFlushed) this.reportTrouble(target, "its last lines could not be written");
      return isFlushed;
    });
    const results = await Promise.all(flushes);
    // For the reports just made.
    await this.files.get(this.mainErrorLog.target ?? STANDARD_ERROR)?.flush(0);
    for (const file of this.files.values()) file.abandon();
    return !results.includes(false);
  }

  private isNews(text: string): boolean {
    const now = performance.now();
    for (const [said, atMs] of this.lastSaid) if (now - atMs > REPEAT_MS) this.lastSaid.delete(said);
    if (this.lastSaid.has(text)) return false;
    this.lastSaid.set(text, now);
    return true;
  }

  private reportTrouble(target: string, cause: string): void {
    const text = `trouble with the log ${target}: ${cause}`;
    if (target !== (this.mainErrorLog.target ?? STANDARD_ERROR)) this.sayRarely("error", text);
    else if (target !== STANDARD_ERROR && this.isNews(text)) fs.write(2, `pinion: ${text}\n`, () => {});
  }
}
