/** DBDParams, in the syntax of each of APR's drivers. A message never repeats a value, which may be a password. */
import { ConfigError } from "../../api/index.js";

export type Params = Readonly<Record<string, string | undefined>>;

function checked(entries: readonly (readonly [string, string])[], driver: string, names: string): Params {
  const known = names.split(" ");
  for (const [name] of entries)
    if (!known.includes(name)) throw new ConfigError(`DBDParams: ${driver} takes ${known.join(", ")}; not "${name}"`);
  const params = Object.fromEntries(entries);
  if (!/^\d{0,5}$/.test(params.port ?? "")) throw new ConfigError("DBDParams: the port must be one number");
  return params;
}

export function readMysqlParams(text: string): Params {
  const pairs = [...text.matchAll(/([a-z]+)\s*=\s*([^\s;|,]*)/gi)];
  // APR compares only as much of a name as it knows, so "password" and "socket" work too.
  const nameOf = (word: string): string => /^(host|user|pass|sock)/.exec(word)?.[0] ?? word;
  return checked(
    pairs.map(([, name = "", value = ""]) => [nameOf(name.toLowerCase()), value]),
    "mysql",
    "host port user pass dbname sock flags fldsz reconnect connecttimeout readtimeout writetimeout",
  );
}

function entriesOfUrl(text: string): [string, string][] {
  const [, user, password, host, port, dbname, query] =
    /^\w+:\/\/(?:([^:@/]*)(?::([^@/]*))?@)?(\[[^\]]*\]|[^:/?]*)(?::([^/?]*))?(?:\/([^?]*))?(?:\?(.*))?$/.exec(text) ??
    [];
  const parts = Object.entries({ user, password, host: host?.replace(/^\[|\]$/g, ""), port, dbname });
  const given = parts.flatMap(([name, value]) => (value ? `${name}=${value.replaceAll("&", "%26")}` : []));
  return [...new URLSearchParams([...given, query ?? ""].join("&").replaceAll("+", "%2B"))];
}

function entriesOfWords(text: string): [string, string][] {
  const pairs = [...text.matchAll(/\s*(\w+)\s*=\s*(?:'((?:\\.|[^\\'])*)'|((?!')(?:\\.|[^\\\s])*))\s*/gy)];
  if (pairs.map(([whole]) => whole).join("") !== text) throw new ConfigError("DBDParams: pgsql takes name=value ...");
  return pairs.map(([, name = "", quoted, bare = ""]) => [name, (quoted ?? bare).replace(/\\(.)/g, "$1")]);
}

/** libpq's connection string, or its URL. */
export function readPgsqlParams(text: string): Params {
  const params = checked(
    /^postgres(ql)?:\/\//.test(text) ? entriesOfUrl(text) : entriesOfWords(text),
    "pgsql",
    "host hostaddr port dbname user password options application_name connect_timeout sslmode sslrootcert sslcert sslkey",
  );
  if (!/^(disable|allow|prefer|require|verify-ca|verify-full)$/.test(params.sslmode ?? "prefer"))
    throw new ConfigError("DBDParams: sslmode must be disable, allow, prefer, require, verify-ca or verify-full");
  return params;
}
