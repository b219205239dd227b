/** Whom the server runs as, and where it leaves its process id. */
import { type Directive, withoutEffect } from "../declarations.js";

export interface ProcessSettings {
  readonly user?: string;
  readonly group?: string;
  readonly chrootDirectory?: string;
  /** Empty for None. */
  readonly pidFile?: string;
  readonly runtimeDirectory?: string;
}

export const PROCESS_DIRECTIVES: Record<string, Directive<ProcessSettings>> = {
  User: {
    summary: "The user that children run as when root starts the server.",
    syntax: "name|#id",
    context: "global",
    read: (args) => ({ user: args.word() }),
  },
  Group: {
    summary: "The group that children run as when root starts the server.",
    syntax: "name|#id",
    default: "the user's own",
    context: "global",
    read: (args) => ({ group: args.word() }),
  },
  ChrootDir: {
    summary:
      "The children's root directory, in which DocumentRoot and every other path that a request needs is looked up. " +
      "The configuration, certificates, logs and time zone are read outside it. It needs root and the native addon. " +
      "php and fcgid run no programs under it, `pinion explain` does not enter it, and a volume that is mounted in it " +
      "later counts as local until a restart.",
    syntax: "directory",
    context: "global",
    read(args) {
      const chrootDirectory = args.path();
      args.expect(chrootDirectory, "directory");
      return { chrootDirectory };
    },
  },
  PidFile: {
    summary: "Where the supervisor writes its process id, which -k reads.",
    syntax: "file|None",
    default: "httpd.pid in DefaultRuntimeDir",
    context: "global",
    read: (args) => ({ pidFile: args.accept("None") ? "" : args.path() }),
  },
  DefaultRuntimeDir: {
    summary: "The directory of the default PidFile.",
    syntax: "directory",
    default: "logs if it exists, or else ServerRoot",
    context: "global",
    read: (args) => ({ runtimeDirectory: args.path() }),
  },
  Mutex: withoutEffect("children share no locks.", "mechanism [name ...]"),
  LoadFile: withoutEffect("no module needs a shared library.", "file ...", "server"),
};
