/** `pinion serve`: a configuration written from a few options. */
import path from "node:path";
import { parseArgs } from "node:util";
import { kindOf } from "../config/disk.js";
import { ConfigError } from "../config/errors.js";
import { canQuote, type FolderOptions, folderSource } from "../config/folder.js";
import { fromText } from "../http/bytes.js";
import { loadRunnable } from "../mpm/supervisor/check.js";
import { parseOrComplain } from "./options.js";
import { print, UsageError } from "./output.js";
import { runServer } from "./run.js";

const USAGE = `Usage: pinion serve [DIR] [options]

Serves DIR (default: the current directory), hides dotfiles other than .well-known, and logs each request.
Compresses text, and sends FILE.br or FILE.gz for FILE where one lies beside it.

  -p, --port N   the port (default: 8080; 0 takes a free one)
      --host H   the address (default: 127.0.0.1; 0.0.0.0 or :: for every one)
      --spa      answer with /index.html where a path has no file and no extension
      --list     list directories that have no index.html
      --cert F   serve HTTPS and HTTP/2 with the certificate in this PEM file
      --key F    its private key, unless the same file holds it; no file of this name is served

A public site, with HTTPS and HTTP/2 on port 443 of every address, and a certificate that is got and renewed for you:

      --domain NAME     a name that points at this machine; give it again for more
      --accept-terms    agree to the authority's terms of service, without being asked
      --email ADDRESS   a contact for the authority
      --http-port N     the port that answers challenges and redirects to HTTPS (default: 80)
      --store DIR       where keys are kept (default: ~/.local/state/pinion/md; as root, /var/lib/pinion/md)
      --authority URL   an ACME directory, or letsencrypt-test (default: letsencrypt)
      --authority-ca F  the roots that vouch for the authority's own HTTPS`;

const DOMAIN_OPTIONS = {
  domain: { type: "string", multiple: true },
  "accept-terms": { type: "boolean" },
  email: { type: "string" },
  "http-port": { type: "string" },
  store: { type: "string" },
  authority: { type: "string" },
  "authority-ca": { type: "string" },
} as const;

const OPTIONS = {
  port: { type: "string", short: "p" },
  host: { type: "string" },
  spa: { type: "boolean", default: false },
  list: { type: "boolean", default: false },
  cert: { type: "string" },
  key: { type: "string" },
  ...DOMAIN_OPTIONS,
  help: { type: "boolean", short: "h" },
} as const;

function portOf(option: string, text: string, least: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= 65535) return Number(text);
  throw new UsageError(`${option} takes a number from ${least} to 65535, not "${fromText(text)}"`);
}

function pemPath(option: string, name: string): string {
  const file = fromText(path.resolve(name));
  if (!canQuote(file)) throw new UsageError(`${option} cannot take a path with a line break or "\${" in it`);
  return file;
}

function tlsFiles(cert: string | undefined, key: string | undefined): FolderOptions["tls"] {
  if (cert !== undefined) return { certificateFile: pemPath("--cert", cert), keyFile: pemPath("--key", key ?? cert) };
  if (key !== undefined) throw new UsageError("--key needs --cert");
  return undefined;
}

/** The user wrote no configuration, so its line numbers, and the faults that follow from the first, would puzzle them. */
function withoutDirectives(message: string): string {
  const lines = new Set(message.replace(/^-C:\d+: /gm, "").split("\n"));
  return [...lines].filter((line, index) => index === 0 || !line.startsWith("SSLEngine ")).join("\n");
}

export async function serveCommand(args: string[]): Promise<number> {
  const { values, positionals } = parseOrComplain(() => parseArgs({ args, options: OPTIONS, allowPositionals: true }));
  if (values.help) {
    print(USAGE);
    return 0;
  }
  if (positionals.length > 1) throw new UsageError("serve takes one directory");
  const root = fromText(path.resolve(positionals[0] ?? "."));
  if (kindOf(root) !== "directory") throw new UsageError(`${root} is not a directory`);
  const { domain, host = domain ? undefined : "127.0.0.1" } = values;
  const stray = Object.keys(DOMAIN_OPTIONS).find((name) => name in values);
  if (stray && !domain) throw new UsageError(`--${stray} needs --domain`);
  if (domain && (values.cert ?? values.key) !== undefined) throw new UsageError("give --cert or --domain, not both");
  const port = domain ? portOf("--port", values.port ?? "443", 1) : portOf("--port", values.port ?? "8080", 0);
  const httpPort = portOf("--http-port", values["http-port"] ?? "80", 1);
  if (domain && port === httpPort) throw new UsageError("--port and --http-port must differ");
  if (host !== undefined && !/^[\w.:[\]-]+$/.test(host))
    throw new UsageError(`--host takes an address or a name, not "${fromText(host)}"`);
  if (values.spa && kindOf(`${root}/index.html`) !== "file")
    throw new UsageError(`--spa needs ${root}/index.html, which is not a file`);
  const hasHome = values.list || kindOf(`${root}/index.html`) === "file";
  const hints = hasHome ? [] : [`${root} has no index.html, so / will be refused; add --list to show its files`];
  const source = folderSource({
    root,
    host,
    port,
    isComplete: true,
    logsRequests: true,
    isSinglePageApp: values.spa,
    listsDirectories: values.list,
    tls: tlsFiles(values.cert, values.key),
    publicSite: domain && (await (await import("./serve-domain.js")).publicSite(root, httpPort, { ...values, domain })),
  });
  const greet = (urls: string): string =>
    `Pinion is serving ${root} at ${urls}${domain ? `, for ${fromText(domain.join(" and "))}` : ""}`;
  try {
    await runServer(source, await loadRunnable(source), greet, hints);
  } catch (error) {
    throw error instanceof ConfigError ? new ConfigError(withoutDirectives(error.message)) : error;
  }
  return 0;
}
