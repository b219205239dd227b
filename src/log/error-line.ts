import { escapeMessage, type Logged } from "./items.js";
import type { LogMessage } from "./levels.js";
import { formatTime } from "./time.js";

/** A line in httpd's format, which tools such as fail2ban read. `client` replaces the connection's address. */
export function errorLine({ level, module, text }: LogMessage, logged?: Logged, client?: string): string {
  const time = formatTime("%a %b %d %H:%M:%S.%L000 %Y", Date.now());
  const peer = logged && `[client ${client ?? logged.peer.clientAddress}:${logged.peer.clientPort}] `;
  const referer = logged?.head.header("referer");
  const message = escapeMessage(referer === undefined ? text : `${text}, referer: ${referer}`);
  return `[${time}] [${module}:${level}] [pid ${process.pid}:tid ${process.pid}] ${peer ?? ""}${message}\n`;
}
