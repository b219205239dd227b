/** Modules and directives that httpd itself has retired, each with the line that does its job today. */
import { lowerCase } from "../http/bytes.js";
import { splitWords } from "./syntax.js";

interface Retired {
  readonly version: string;
  /** How LoadModule named it, without "_module". */
  readonly identifiers: readonly string[];
  /** The modules that do its job. */
  readonly successors: readonly string[];
  /** Today's line for each directive. `$1` stands for the old line's first argument. */
  readonly lines: Readonly<Record<string, string>>;
}

const PASSWORD_QUERY = 'AuthDBDUserPWQuery "SELECT password FROM users WHERE name = %s"';
const GROUP_QUERY = 'AuthzDBDQuery "SELECT name FROM groups WHERE member = %s"';

const RETIRED: Readonly<Record<string, Retired>> = {
  auth: {
    version: "2.2",
    identifiers: ["auth"],
    successors: ["auth_basic", "authn_file", "authz_user", "authz_groupfile"],
    lines: { AuthAuthoritative: "AuthBasicAuthoritative $1" },
  },
  auth_db: {
    version: "2.0",
    identifiers: ["db_auth", "auth_db"],
    successors: ["authn_dbm", "authz_dbm"],
    lines: {
      AuthDBUserFile: "AuthDBMUserFile $1",
      AuthDBGroupFile: "AuthDBMGroupFile $1",
      AuthDBAuthoritative: "AuthBasicAuthoritative $1",
    },
  },
  auth_msql: {
    version: "2.0",
    identifiers: ["msql_auth", "auth_msql"],
    successors: ["dbd", "authn_dbd", "authz_dbd"],
    lines: {
      Auth_MSQLhost: "DBDParams host=$1",
      Auth_MSQLdatabase: "DBDParams dbname=$1",
      Auth_MSQLpwd_table: PASSWORD_QUERY.replace("users", "$$1"),
      Auth_MSQLuid_field: PASSWORD_QUERY.replace("name", "$$1"),
      Auth_MSQLpwd_field: PASSWORD_QUERY.replace("password", "$$1"),
      Auth_MSQLgrp_table: GROUP_QUERY.replace("groups", "$$1"),
      Auth_MSQLgrp_field: GROUP_QUERY.replace("name", "$$1"),
      Auth_MSQL_nopasswd: "AuthBasicProvider anon",
      Auth_MSQL_Authoritative: "AuthBasicAuthoritative $1",
      Auth_MSQL_EncryptedPasswords: PASSWORD_QUERY,
    },
  },
  cookies: {
    version: "2.0",
    identifiers: ["cookies"],
    successors: ["usertrack"],
    lines: { CookieLog: 'CustomLog $1 "%{cookie}n \\"%r\\" %t"' },
  },
  log_agent: {
    version: "2.0",
    identifiers: ["agent_log", "log_agent"],
    successors: ["log_config"],
    lines: { AgentLog: 'CustomLog $1 "%{User-Agent}i"' },
  },
  log_referer: {
    version: "2.0",
    identifiers: ["referer_log", "log_referer"],
    successors: ["log_config"],
    lines: {
      RefererLog: 'CustomLog $1 "%{Referer}i -> %U"',
      RefererIgnore: "SetEnvIf Referer $1 ignored (and end the CustomLog line with env=!ignored)",
    },
  },
  perchild: {
    version: "2.2",
    identifiers: ["mpm_perchild", "perchild"],
    successors: ["mpm_event"],
    lines: {
      AssignUserID: "SuexecUserGroup $1 $2",
      ChildPerUserID: "SuexecUserGroup $1 $2",
      NumServers: "StartServers $1",
      StartThreads: "MinSpareThreads $1",
      MaxThreadsPerChild: "ThreadsPerChild $1",
    },
  },
  mem_cache: {
    version: "2.4",
    identifiers: ["mem_cache"],
    successors: ["cache_socache", "socache_shmcb"],
    lines: {
      MCacheSize: "CacheSocache shmcb:cache(bytes)",
      MCacheMaxObjectCount: "CacheSocache shmcb:cache(bytes)",
      MCacheRemovalAlgorithm: "CacheSocache shmcb",
      MCacheMinObjectSize: "CacheMinFileSize $1 (with CacheEnable disk)",
      MCacheMaxObjectSize: "CacheSocacheMaxSize $1",
      MCacheMaxStreamingBuffer: "CacheSocacheMaxSize $1",
    },
  },
};

/** Those of modules that httpd still has. */
const RETIRED_LINES: Readonly<Record<string, string>> = {
  Port: "Listen $1",
  BindAddress: "Listen $1:80",
  LockFile: "Mutex default",
  AcceptMutex: "Mutex default",
  RewriteLock: "Mutex default",
  SSLMutex: "Mutex default",
  RewriteLog: "LogLevel rewrite:trace3",
  RewriteLogLevel: "LogLevel rewrite:trace$1",
};

export const loadLine = (name: string): string => `LoadModule ${name}_module modules/mod_${name}.so`;

export function describeRetiredModule(identifier: string): string | undefined {
  const retired = Object.values(RETIRED).find(({ identifiers }) => identifiers.includes(identifier));
  if (!retired) return undefined;
  return `httpd ${retired.version} retired ${identifier}_module; write: ${retired.successors.map(loadLine).join(", and ")}`;
}

function todaysLine(lines: Retired["lines"], name: string, text: string): string | undefined {
  const line = Object.entries(lines).find(([known]) => lowerCase(known) === lowerCase(name))?.[1];
  return line?.replace(/\$(\d)/g, (_, number) => {
    const word = splitWords(text)[number - 1] ?? "...";
    return /\s/.test(word) ? `"${word}"` : word;
  });
}

/** `text` is the directive's arguments. */
export function describeRetiredDirective(name: string, text: string): string | undefined {
  for (const [module, { version, lines }] of Object.entries(RETIRED)) {
    const line = todaysLine(lines, name, text);
    if (line) return `the directive "${name}" belongs to mod_${module}, which httpd ${version} retired; write: ${line}`;
  }
  const line = todaysLine(RETIRED_LINES, name, text);
  return line && `httpd has retired the directive "${name}"; write: ${line}`;
}
