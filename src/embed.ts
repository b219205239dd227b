/** Runs a server from inside another program. */
import path from "node:path";
import { kindOf } from "./config/disk.js";
import { ConfigError } from "./config/errors.js";
import { folderSource } from "./config/folder.js";
import type { Source } from "./config/load.js";
import { didYouMean } from "./config/suggest.js";
import { fromText, toText } from "./http/bytes.js";
import { bracketed } from "./http/host.js";
import { loadRunnable } from "./mpm/supervisor/check.js";
import { Supervisor } from "./mpm/supervisor/supervisor.js";

export interface ServeOptions {
  /** A folder to serve as `pinion serve` does. Give this or `config`. */
  readonly root?: string;
  /** The path of an httpd.conf. */
  readonly config?: string;
  /** 0 takes a free port. For a folder the default is 8080; with `config`, it replaces the file's Listen lines. */
  readonly port?: number;
  /** The address for `port`. The default is 127.0.0.1. */
  readonly host?: string;
  /** More lines of configuration, read last. */
  readonly directives?: readonly string[];
}

export interface RunningServer {
  /** Of the first address, such as "http://127.0.0.1:8080/". */
  readonly url: string;
  readonly host: string;
  readonly port: number;
  /** A graceful restart. If the configuration has errors it rejects with them, and the old one keeps serving. */
  reload(): Promise<void>;
  /** Stops, and resolves when nothing is left open. With `graceful`, responses in progress are finished first. */
  close(options?: { readonly graceful?: boolean }): Promise<void>;
}

const OPTION_TYPES = { root: "string", config: "string", port: "number", host: "string", directives: "object" };

/** For callers without a type checker. */
function checkTypes(options: ServeOptions): void {
  if (typeof options !== "object" || options === null)
    throw new ConfigError('serve() takes options, such as { root: "public" }');
  const types = new Map(Object.entries(OPTION_TYPES));
  for (const [name, value] of Object.entries(options)) {
    const type = types.get(name);
    if (!type) throw new ConfigError(`serve() has no option "${fromText(name)}"${didYouMean(name, types.keys())}`);
    if (value === undefined) continue;
    if (name === "directives" && !(Array.isArray(value) && value.every((line) => typeof line === "string")))
      throw new ConfigError("directives must be an array of strings");
    if (typeof value !== type) throw new ConfigError(`${name} must be a ${type}`);
    // An empty root, as from an unset variable, would publish the working directory.
    if (value === "") throw new ConfigError(`${name} is empty`);
  }
}

function toSource({ root, config, port, host, directives = [] }: ServeOptions): Source {
  if ((root === undefined) === (config === undefined)) throw new ConfigError("serve() takes either root or config");
  if (port !== undefined && !(Number.isInteger(port) && port >= 0 && port <= 65535)) {
    throw new ConfigError(`port must be a whole number from 0 to 65535, not ${port}`);
  }
  if (host !== undefined && !/^[\w.:-]+$/.test(host))
    throw new ConfigError(`host must be an address or a name, not "${fromText(host)}"`);
  const target = fromText(path.resolve(root ?? config ?? ""));
  const after = directives.map(fromText);
  if (root !== undefined) {
    if (kindOf(target) !== "directory") throw new ConfigError(`${target} is not a directory`);
    return {
      ...folderSource({ root: target, host: host ?? "127.0.0.1", port: port ?? 8080, logsRequests: false }),
      after,
    };
  }
  if (host !== undefined && port === undefined) throw new ConfigError("with config, host needs a port");
  const listen = port === undefined ? undefined : `${bracketed(host ?? "127.0.0.1")}:${port}`;
  return { serverRoot: path.dirname(target), file: target, defines: [], before: ["PidFile None"], after, listen };
}

/** Messages are byte strings inside the server, and ordinary text outside it. */
async function inText<Result>(work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof ConfigError ? new ConfigError(toText(error.message)) : error;
  }
}

/** Resolves once the server answers. It runs in child processes, and installs no signal handler in this one. */
export function serve(options: ServeOptions): Promise<RunningServer> {
  return inText(async () => {
    checkTypes(options);
    const source = toSource(options);
    const supervisor = new Supervisor(source, await loadRunnable(source), { isQuiet: true });
    await supervisor.start();
    let [url = ""] = supervisor.urls;
    let isClosed = false;
    return {
      get url() {
        return url;
      },
      get host() {
        return new URL(url).hostname.replace(/^\[|\]$/g, "");
      },
      get port() {
        return Number(/:(\d+)\/$/.exec(url)?.[1]);
      },
      reload: () =>
        inText(async () => {
          if (isClosed) throw new ConfigError("the server is closed");
          await supervisor.restart(true);
          if (!isClosed) [url = ""] = supervisor.urls;
        }),
      close({ graceful = false } = {}) {
        isClosed = true;
        return supervisor.stop(graceful);
      },
    };
  });
}
