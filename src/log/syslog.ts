/** An error log's messages in the form that syslog(3) sends. */
import { LEVELS, type Level } from "./levels.js";
import { formatTime } from "./time.js";

/** By their numbers (RFC 5424 §6.2.1). */
export const FACILITIES = [
  ..."kern user mail daemon auth syslog lpr news uucp cron authpriv ftp".split(" "),
  ...["", "", "", ""],
  ...[0, 1, 2, 3, 4, 5, 6, 7].map((number) => `local${number}`),
];

/** With its newline, a message crosses the pipe to the supervisor in one piece. */
const MAX_MESSAGE_BYTES = 4095;

/** Such a target is "syslog:facility:tag", with both parts present. */
export const isSyslog = (target: string | undefined): target is `syslog:${string}` =>
  target?.startsWith("syslog:") ?? false;

/** Puts the header before each line. */
export function syslogLines(target: string, level: Level, lines: string): string {
  const [, facility = "", ...tag] = target.split(":");
  // As in syslog(3), only the kernel logs as kern.
  const priority = 8 * (FACILITIES.indexOf(facility) || 1) + Math.min(LEVELS.indexOf(level), LEVELS.indexOf("debug"));
  const header = `<${priority}>${formatTime("%b %e %T", Date.now())} ${tag.join(":")}[${process.pid}]: `;
  return lines.replace(/[^\n]+/g, (line) => (header + line).slice(0, MAX_MESSAGE_BYTES));
}
