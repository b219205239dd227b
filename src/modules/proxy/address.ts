import { lowerCase } from "../../http/bytes.js";
import { type Authority, bracketed, parseAuthority } from "../../http/host.js";

/** A URL that the proxy can reach, perhaps behind a Unix socket: "unix:/run/app.sock|http://localhost/". */
export interface Address {
  readonly scheme: string;
  readonly host: string;
  readonly port: number;
  /** As a Host header has it. */
  readonly authority: string;
  readonly socketPath: string | undefined;
  /** Everything after the authority, as written. */
  readonly path: string;
  /** The URL in one spelling, without the socket. */
  readonly url: string;
}

/** Stands in for the scheme of a tunnel, whose URL is a host and a port. No URL can have it. */
export const CONNECT = "(connect)";

const PORTS: Record<string, number> = {
  http: 80,
  ws: 80,
  https: 443,
  wss: 443,
  fcgi: 8000,
  scgi: 4000,
  uwsgi: 3031,
  ajp: 8009,
};
const FORM = /^(?:unix:(?:\/\/)?([^|]+)\|)?([a-z][a-z0-9+.-]*):\/\/([^/?#]*)(.*)$/is;

/** No Host field may be like these, but an upstream may: 127.1, app.1a, or a variable that nothing replaces. */
const ODD_HOST = /^((?:(?:[\w+-]|[$%]\{\w+\})+\.)*(?:[\w+-]|[$%]\{\w+\})+)(:\d+)?$/;

function parseOddAuthority(text: string): Authority | undefined {
  const [, name, port = ""] = ODD_HOST.exec(text) ?? [];
  const usual = parseAuthority(`host${port}`);
  return name !== undefined && usual ? { name: lowerCase(name), port: usual.port } : undefined;
}

/** Undefined if it is malformed. A user name is, since "http://known@other/" would only seem to name a known host. */
export function parseAddress(text: string): Address | undefined {
  const [, socketPath, written = "", hostAndPort = "", path = ""] = FORM.exec(text) ?? [];
  const scheme = lowerCase(written);
  const isOnlyName =
    scheme === "balancer" ? /^[^:@]*$/.test(hostAndPort) : socketPath !== undefined && /^[\w.-]*$/.test(hostAndPort);
  const named = isOnlyName
    ? { name: lowerCase(hostAndPort) || "localhost", port: undefined }
    : (parseAuthority(hostAndPort) ?? parseOddAuthority(hostAndPort));
  if (!named || scheme === "") return undefined;
  const port = named.port ?? PORTS[scheme] ?? 0;
  const authority = bracketed(named.name) + (port === (PORTS[scheme] ?? 0) ? "" : `:${port}`);
  return { scheme, host: named.name, port, authority, socketPath, path, url: `${scheme}://${authority}${path}` };
}

export const withSocket = ({ socketPath, url }: Address): string =>
  socketPath === undefined ? url : `unix:${socketPath}|${url}`;

/** $1, %1 and %{…} come from the request. A map's answer and an environment variable come from the configuration. */
const FROM_REQUEST = /[$%]\d|%\{(?!ENV:)[^}]*\}/i;

/**
 * Whether a template names the host of a URL that was made from it. It does if its authority is fixed and nothing was
 * run on to it, or if the request supplies only labels in front of a fixed domain.
 */
export function namesHost(template: string, address: Address): boolean {
  const flat = template.replace(/\$\{(?:[^{}]|\{[^}]*\})*\}|%\{ENV:[^}]*\}/gi, "\0");
  const [, scheme, authority] = /^(?:unix:[^|$%]*\|)?([^/]*):\/\/([^/?]*)/.exec(flat) ?? [];
  // Without a scheme, the target is this server under whatever name the client gave it.
  if (authority === undefined) return flat.startsWith("\0");
  if (address.socketPath !== undefined && !flat.startsWith("unix:")) return false;
  // ProxyPass does not replace %{…}.
  if (scheme !== "" && lowerCase(authority) === address.authority) return true;
  const [fixed = "", ...rest] = authority.split(FROM_REQUEST);
  if (fixed.includes("\0")) return true;
  if (rest.every((part) => part === ""))
    return parseAddress(`${address.scheme}://${fixed}`)?.authority === address.authority && scheme !== "";
  const domain = parseAddress(`${address.scheme}://x${rest.at(-1)}`);
  return (
    /^\.[a-z]/i.test(rest.at(-1) ?? "") && domain?.port === address.port && address.host.endsWith(domain.host.slice(1))
  );
}
