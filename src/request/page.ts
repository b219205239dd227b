/** The frame of every page that the server writes itself. */
import { directorySettings } from "../config/core/directory.js";
import { serverSettings } from "../config/core/server.js";
import { escapeHtml } from "../http/bytes.js";
import { isUrl } from "../http/uri.js";
import type { Request } from "./request.js";
import { serverName, serverPort } from "./self-url.js";

/** The footer that ServerSignature asks for, or nothing. */
export function signature(request: Request): string {
  const mode = request.settings(directorySettings).signature;
  if (mode === "Off") return "";
  const { admin } = request.settings(serverSettings);
  let name = escapeHtml(serverName(request));
  if (mode === "EMail" && admin) name = `<a href="${isUrl(admin) ? "" : "mailto:"}${escapeHtml(admin)}">${name}</a>`;
  return `<address>${request.exchange.engine.policy.serverToken} Server at ${name} Port ${serverPort(request)}</address>\n`;
}

/** `title` is text; `content` and `head` are HTML. */
export const htmlPage = (title: string, content: string, head = ""): string =>
  `<!DOCTYPE html>\n<html lang="en"><head><meta name="viewport" content="width=device-width, initial-scale=1">\n` +
  `<title>${escapeHtml(title)}</title>${head}</head>\n<body>\n${content}</body></html>\n`;
