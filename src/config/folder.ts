import { bracketed } from "../http/host.js";
import type { Source } from "./load.js";

export interface FolderOptions {
  /** An absolute path, as a byte string. */
  readonly root: string;
  readonly host: string;
  readonly port: number;
  readonly logsRequests: boolean;
}

/**
 * The configuration that serves one folder. The folder is ServerRoot, so that its name, whatever it holds, never
 * passes through the configuration language.
 */
export function folderSource({ root, host, port, logsRequests }: FolderOptions): Source {
  const lines = [
    `Listen ${host.startsWith("[") ? host : bracketed(host)}:${port}`,
    "ServerName localhost",
    "DocumentRoot .",
    "PidFile None",
    "AddDefaultCharset utf-8",
    "AddCharset utf-8 .css .js .mjs .md .csv",
    "TraceEnable Off",
    'RedirectMatch 404 "/\\.(?!well-known(/|$))"',
    ...(logsRequests ? ['CustomLog /dev/stdout "%{%T}t %h \\"%r\\" %>s %b"'] : []),
  ];
  return { serverRoot: root, file: undefined, defines: [], before: lines, after: [] };
}
