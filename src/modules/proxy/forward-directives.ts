/** The directives of the forward proxy, and of the way to upstreams through other proxies. */
import { basicCredentials } from "../../api/auth/realm.js";
import type { Arguments, Directive, PathText } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { parseSubnet, type Subnet } from "../../http/subnet.js";
import { parseAddress } from "./address.js";
import type { Remote } from "./next-hop.js";
import type { ProxySettings } from "./settings.js";

/** "*", a scheme, or the start of a URL. */
function readScope(args: Arguments): Remote["serves"] {
  const written = args.word();
  // Only the path has letters of both cases, and httpd does not tell them apart there either.
  const wanted = lowerCase(written);
  if (!wanted.includes(":")) return (scheme) => wanted === "*" || wanted === scheme;
  const start = parseAddress(written)?.url ?? wanted;
  return (_scheme, url) => url.startsWith(start) || url.startsWith(wanted);
}

function readRemote(args: Arguments, serves: Remote["serves"]): Partial<ProxySettings> {
  const url = args.word();
  if (url.includes("@")) args.fail("the user and password go after the URL");
  const address = parseAddress(url);
  if (!address?.port || address.socketPath) return args.fail(`"${url}" is not a URL such as http://host:port`);
  if (address.scheme !== "http") args.warn(`as in httpd, the proxy at ${url} is spoken to in plain HTTP`);
  const [user, ...password] = args.countLeft() > 0 ? args.word().split(":") : [];
  const credentials = user === undefined ? undefined : basicCredentials(user, password.join(":"));
  return { remotes: [{ host: address.host, port: address.port, credentials, serves }] };
}

/** As in httpd, zeros at the end of an address without a mask make it a network. */
function readExemption(args: Arguments): string | Subnet {
  const word = lowerCase(args.word()).replace(/\.+$/, "");
  const [, network = "", bits] = /^([\d.]+)(?:\/(\d+))?$/.exec(word) ?? [];
  if (bits === "0") return (address) => !address.includes(":");
  const whole = `${network}.0.0.0`.split(".").slice(0, 4).join(".");
  return parseSubnet(network === "" ? word : bits ? `${whole}/${bits}` : network.replace(/(\.0)+$/, "")) ?? word;
}

export const FORWARD_DIRECTIVES: Record<string, Directive<ProxySettings>> = {
  ProxyRequests: {
    summary:
      "Whether clients may use this server as a forward proxy; HTTP/2 also needs H2ProxyRequests. Say who may in `<Proxy *>`; until then there is a warning. ProxyPass does not need it.",
    syntax: "On|Off",
    default: "Off",
    context: "server",
    read: (args) => ({ forwardsSince: args.flag() ? args.origin : undefined }),
  },
  ProxyRemote: {
    summary:
      "Reaches HTTP upstreams through another proxy; the first line that matches counts. A CONNECT's URL is host:port. If that proxy fails, so does the request, where httpd may go on without it.",
    syntax: "*|scheme|URL http://host:port [user:password]",
    context: "server",
    read: (args) => readRemote(args, readScope(args)),
  },
  ProxyRemoteMatch: {
    summary: "Like ProxyRemote, by a pattern for the URL without its query.",
    syntax: "pattern http://host:port [user:password]",
    context: "server",
    read(args) {
      const pattern = args.pattern();
      return readRemote(args, (_scheme, url: PathText) => url.matches(pattern));
    },
  },
  NoProxy: {
    summary:
      "Upstreams that are reached without ProxyRemote. For ProxyPass, httpd looks only at the host that the client asked for; Pinion looks at that one's name, and at the upstream.",
    syntax: "host|.domain|address|network ...",
    context: "server",
    read: (args) => ({ exemptions: args.oneOrMore(() => readExemption(args)) }),
  },
  ProxyBlock: {
    summary:
      "Refuses upstreams whose name holds one of the words or, unless ProxyRemote applies, that have one of its addresses.",
    syntax: "*|word|host|address ...",
    context: "server",
    read: (args) => ({ blocked: args.oneOrMore().map(lowerCase) }),
  },
  ProxyDomain: {
    summary: "The forward proxy redirects a GET for a host without a dot, other than localhost, to this domain.",
    syntax: ".domain",
    context: "server",
    read(args) {
      const domain = args.word();
      return domain.startsWith(".") ? { domain } : args.fail("the domain must start with a dot");
    },
  },
};
