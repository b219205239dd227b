import { type Arguments, type Directive, splitWords, withoutEffect } from "../../api/index.js";
import { type Command, type CommandOptions, DEFAULTS, type Role, type Settings, USUAL_OPTIONS } from "./settings.js";

type Directives = Record<string, Directive<Settings>>;
type NumberKey = { [Key in keyof Settings]: Settings[Key] extends number ? Key : never }[keyof Settings];

const IN_HTACCESS = { context: "anywhere", override: "FileInfo" } as const;

const scaleOf = (key: NumberKey): number => (key.endsWith("Ms") ? 1000 : 1);

/** Only FcgidTerminationScore has a use for a number below 0. For the others, such as -1, it is no limit. */
function readNumber(args: Arguments, key: NumberKey): number {
  if (key === "maxBodyBytes") return args.exactInteger();
  const number = args.integer(Number.MIN_SAFE_INTEGER) * scaleOf(key);
  return key === "terminationScore" ? number : Math.max(0, number);
}

const number = (key: NumberKey, context: "global" | "server", summary: string): Directive<Settings> => ({
  summary,
  syntax: key.endsWith("Ms") ? "seconds" : key.endsWith("Bytes") ? "bytes" : "number",
  default: String(DEFAULTS[key] / scaleOf(key)),
  context,
  read: (args) => ({ [key]: readNumber(args, key) }),
});

function readCommand(args: Arguments): Command {
  const [word, ...rest] = splitWords(args.word());
  const file = args.resolve(word || args.fail("the command is empty"));
  args.expect(file, "file");
  return [file, ...rest];
}

function readWrapper(args: Arguments): Partial<Settings> {
  const command = readCommand(args);
  const suffix = args.peek()?.startsWith(".") ? args.word() : "";
  if (suffix === "." || /[/\\]/.test(suffix)) args.fail(`"${suffix}" is not a suffix`);
  return { wrappers: new Map([[suffix, { command, needsFile: !args.accept("virtual") }]]) };
}

const OPTION_KEYS = {
  IdleTimeout: "idleMs",
  IOTimeout: "ioTimeoutMs",
  MaxProcesses: "maxProcesses",
  MaxProcessLifeTime: "lifetimeMs",
  MaxRequestsPerProcess: "maxRequests",
  MinProcesses: "minProcesses",
} as const;

function readOption(args: Arguments, options: CommandOptions): Partial<CommandOptions> {
  const option = args.choice(
    "ConnectTimeout",
    "InitialEnv",
    ...(Object.keys(OPTION_KEYS) as (keyof typeof OPTION_KEYS)[]),
  );
  if (option === "InitialEnv") {
    const [name = "", ...value] = args.word().split("=");
    return { environment: new Map([...options.environment, [name, value.join("=")]]) };
  }
  if (option !== "ConnectTimeout") return { [OPTION_KEYS[option]]: readNumber(args, OPTION_KEYS[option]) };
  args.word();
  return {};
}

function readCommandOptions(args: Arguments): Partial<Settings> {
  const file = args.path();
  args.expect(file, "file");
  let options = USUAL_OPTIONS;
  do options = { ...options, ...readOption(args, options) };
  while (args.hasMore);
  return { commands: new Map([[file, options]]) };
}

const check = (role: Role, question: string): Directives => ({
  [`Fcgid${role}`]: {
    summary: `A FastCGI authorizer that is asked ${question}. Status 200 is yes, and its Variable-NAME headers become variables, which the client does not get.`,
    syntax: "command",
    context: "anywhere",
    override: "FileInfo",
    read: (args) => ({ [role]: readCommand(args) }),
  },
  [`Fcgid${role}Authoritative`]: {
    summary: `Off leaves a request that Fcgid${role} refuses to other modules.`,
    syntax: "On|Off",
    default: "On",
    context: "anywhere",
    override: "FileInfo",
    read: (args) => ({ [`is${role}Authoritative`]: args.flag() }),
  },
});

const CURRENT: Directives = {
  FcgidWrapper: {
    summary:
      "The program that serves files with this suffix, or any other, in place of the file itself. With virtual, the file need not exist.",
    syntax: "command [.suffix] [virtual]",
    ...IN_HTACCESS,
    read: readWrapper,
  },
  FcgidCmdOptions: {
    summary:
      "Options for one program, which then has the default for the others: ConnectTimeout, IdleTimeout, InitialEnv name[=value], IOTimeout, MaxProcesses, MaxProcessLifeTime, MaxRequestsPerProcess and MinProcesses.",
    syntax: "file option value ...",
    context: "server",
    read: readCommandOptions,
  },
  FcgidInitialEnv: {
    summary: "A variable of the environment that programs start in. Besides these they have only PATH.",
    syntax: "name [value]",
    context: "server",
    read: (args) => ({ environment: new Map([[args.word(), args.optional() ?? ""]]) }),
  },
  FcgidPassHeader: {
    summary: "A header, such as Authorization, that programs get under its own name and as HTTP_NAME.",
    syntax: "name",
    context: "server",
    read: (args) => ({ passedHeaders: [args.word()] }),
  },
  ...check("AccessChecker", "whether a client may enter"),
  ...check("Authenticator", "whether REMOTE_PASSWD is the password of REMOTE_USER"),
  ...check("Authorizer", "whether a user may enter"),
  FcgidMaxRequestLen: number("maxBodyBytes", "server", "A request with a longer body gets 500."),
  FcgidIOTimeout: number("ioTimeoutMs", "server", "How long a program may stay silent before it is ended."),
  FcgidBusyTimeout: number("busyMs", "server", "How long a process may take over one request before it is ended."),
  FcgidIdleTimeout: number("idleMs", "server", "How long a process may stay idle. 0 is for ever."),
  FcgidProcessLifeTime: number("lifetimeMs", "server", "The age at which an idle process is ended. 0 is never."),
  FcgidMaxRequestsPerProcess: number("maxRequests", "server", "A process is ended after so many. 0 is never."),
  FcgidMinProcessesPerClass: number("minProcesses", "server", "How many of a program's processes outlast idleness."),
  FcgidMaxProcessesPerClass: number("maxProcesses", "server", "The most processes of one program in one host."),
  FcgidMaxProcesses: number("maxTotalProcesses", "global", "The most processes in all. An idle one makes room."),
  FcgidBusyScanInterval: number("busyScanMs", "global", "How often FcgidBusyTimeout is checked."),
  FcgidIdleScanInterval: number("idleScanMs", "global", "How often idle and old processes are looked for."),
  FcgidErrorScanInterval: number("killAfterMs", "global", "How long a process has between SIGTERM and SIGKILL."),
  FcgidSpawnScoreUpLimit: number("maxScore", "global", "At this score, a program's new processes have to wait."),
  FcgidSpawnScore: number("spawnScore", "global", "What each start adds to a program's score."),
  FcgidTerminationScore: number("terminationScore", "global", "What each end adds to a program's score."),
  FcgidTimeScore: number("timeScore", "global", "What each second takes from a program's score."),
  FcgidFixPathinfo: withoutEffect("in httpd 2.4 it leaves SCRIPT_NAME as it is, too.", "0|1"),
  FcgidConnectTimeout: withoutEffect("httpd heeds it only on Windows.", "seconds", "server"),
  FcgidIPCDir: withoutEffect("each process's socket is in a private folder of its own.", "directory"),
  FcgidProcessTableFile: withoutEffect("the supervisor keeps the table in its memory.", "file"),
  FcgidZombieScanInterval: withoutEffect("the end of a process is noticed at once.", "seconds"),
  FcgidMaxRequestInMem: withoutEffect("the first 256 KiB of a body are kept in memory.", "bytes", "server"),
  FcgidOutputBufferSize: withoutEffect("output is sent as it comes.", "bytes", "server"),
};

/** From before mod_fcgid 2.3.2, each with today's name after "Fcgid". */
const OLD_NAMES = {
  BusyScanInterval: "BusyScanInterval",
  BusyTimeout: "BusyTimeout",
  DefaultInitEnv: "InitialEnv",
  DefaultMaxClassProcessCount: "MaxProcessesPerClass",
  DefaultMinClassProcessCount: "MinProcessesPerClass",
  ErrorScanInterval: "ErrorScanInterval",
  FastCgiAccessChecker: "AccessChecker",
  FastCgiAccessCheckerAuthoritative: "AccessCheckerAuthoritative",
  FastCgiAuthenticator: "Authenticator",
  FastCgiAuthenticatorAuthoritative: "AuthenticatorAuthoritative",
  FastCgiAuthorizer: "Authorizer",
  FastCgiAuthorizerAuthoritative: "AuthorizerAuthoritative",
  FCGIWrapper: "Wrapper",
  IdleScanInterval: "IdleScanInterval",
  IdleTimeout: "IdleTimeout",
  IPCCommTimeout: "IOTimeout",
  IPCConnectTimeout: "ConnectTimeout",
  MaxProcessCount: "MaxProcesses",
  MaxRequestInMem: "MaxRequestInMem",
  MaxRequestLen: "MaxRequestLen",
  MaxRequestsPerProcess: "MaxRequestsPerProcess",
  OutputBufferSize: "OutputBufferSize",
  PassHeader: "PassHeader",
  PHP_Fix_Pathinfo_Enable: "FixPathinfo",
  ProcessLifeTime: "ProcessLifeTime",
  SharememPath: "ProcessTableFile",
  SocketPath: "IPCDir",
  SpawnScore: "SpawnScore",
  SpawnScoreUpLimit: "SpawnScoreUpLimit",
  TerminationScore: "TerminationScore",
  TimeScore: "TimeScore",
  ZombieScanInterval: "ZombieScanInterval",
};

export const directives: Directives = {
  ...CURRENT,
  ...Object.fromEntries(
    Object.entries(OLD_NAMES).map(([old, name]) => [
      old,
      { ...(CURRENT[`Fcgid${name}`] as Directive<Settings>), summary: `The old name of Fcgid${name}.` },
    ]),
  ),
};
