import {
  type Arguments,
  append,
  associative,
  type Directive,
  decodeText,
  defineModule,
  type Origin,
  type Request,
} from "../../api/index.js";
import { parseSubnet } from "../../http/subnet.js";
import { followChain, type Trust, type TrustedProxy, trustIn } from "./chain.js";

interface Settings {
  readonly header: { readonly name: string; readonly origin: Origin } | undefined;
  readonly proxiesHeader: string | undefined;
  readonly proxies: readonly TrustedProxy[];
  readonly usesProxyProtocol?: boolean;
  readonly proxyProtocolExceptions?: readonly string[];
}

function wordsInFile(args: Arguments): string[] {
  const text = decodeText(args.readFile(args.path()));
  return text.replace(/#.*/g, "").match(/[^ \t\r\n]+/g) ?? [];
}

/** A name has a letter, and none of the signs of a network or an IPv6 address. */
const HOST_NAME = /^(?=.*[a-z])[\w.-]+$/i;

function networksOf(args: Arguments, word: string): readonly string[] {
  if (word === "localhost") return ["127.0.0.1", "::1"];
  const networks = HOST_NAME.test(word) ? args.addressesOf(word) : [word];
  return networks.length > 0 ? networks : args.fail(`the host name "${word}" has no address`);
}

const readProxies = (args: Arguments, word: string, trust: Trust): TrustedProxy[] =>
  networksOf(args, word).map((text) => ({
    text,
    trust,
    holds: parseSubnet(text) ?? args.fail(`"${text}" is not an IP address, a network or a host name`),
  }));

const proxyDirective = (summary: string, trust: Trust, isList: boolean): Directive<Settings> => ({
  summary,
  syntax: isList ? "file" : "address|network|host ...",
  context: "server",
  read: (args) => ({
    proxies: (isList ? wordsInFile(args) : args.oneOrMore()).flatMap((word) => readProxies(args, word, trust)),
  }),
});

function replaceClient(request: Request, { header, proxiesHeader, proxies }: Settings): void {
  if (!header || request.previous) return;
  // The peer is asked about first, so that a stranger's header cannot split the cache.
  const trust = request.classifyClient({
    id: `remoteip ${proxies.map((proxy) => `${proxy.trust} ${proxy.text}`).join(" ")}`,
    apply: (address = "") => trustIn(proxies, address),
  });
  const list = trust === "none" ? undefined : request.headersIn.get(header.name);
  if (list === undefined) return;
  const chain = followChain(list, trust, proxies, () => request.clientAddress);
  if (chain.client === undefined) return;
  request.exchange.client = chain.client;
  request.explain(header.origin, `the client is ${chain.client}`);
  request.headersIn.set(header.name, chain.rest.length > 0 ? chain.rest.join(",") : undefined);
  if (chain.proxies.length === 0) return;
  request.notes.set("remoteip-proxy-ip-list", chain.proxies.join(", "));
  if (proxiesHeader !== undefined) request.headersIn.set(proxiesHeader, chain.proxies.join(", "));
}

export default defineModule<Settings>({
  name: "remoteip",
  isOnDemand: true,
  summary: "Takes the client's address from a header that a trusted proxy sets.",
  idlesByDefault: true,
  defaults: { header: undefined, proxiesHeader: undefined, proxies: [] },
  repeat: {
    proxies: append,
    proxyProtocolExceptions: associative((first: readonly string[] = [], second: readonly string[] = []) =>
      append(first, second),
    ),
  },
  order: { postRead: -10 },
  setServerPolicy(policy, { usesProxyProtocol, proxyProtocolExceptions: exceptions = [] }) {
    if (usesProxyProtocol) policy.proxyProtocol = { exceptions };
  },
  directives: {
    RemoteIPProxyProtocol: {
      summary:
        "Whether connections begin with a PROXY header (version 1 or 2), which names the client. An address's default server decides.",
      syntax: "On|Off",
      default: "Off",
      context: "server",
      read: (args) => ({ usesProxyProtocol: args.flag() }),
    },
    RemoteIPProxyProtocolExceptions: {
      summary: "Clients that send no PROXY header.",
      syntax: "address|network ...",
      context: "server",
      read(args) {
        const words = args.oneOrMore();
        for (const word of words) if (!parseSubnet(word)) args.fail(`"${word}" is not an IP address or network`);
        return { proxyProtocolExceptions: words };
      },
    },
    RemoteIPHeader: {
      summary:
        "The header that lists the client and its proxies, such as X-Forwarded-For. If no proxy is named, every " +
        "peer is believed. Unlike httpd, Pinion does not look up a host name in the header.",
      syntax: "header",
      context: "server",
      read: (args) => ({ header: { name: args.word(), origin: args.origin } }),
    },
    RemoteIPProxiesHeader: {
      summary: "A request header to fill with the trusted proxies that the request came through.",
      syntax: "header",
      context: "server",
      read: (args) => ({ proxiesHeader: args.word() }),
    },
    RemoteIPInternalProxy: proxyDirective(
      "Proxies that may report any address, private ones too. A host name is looked up at start.",
      "internal",
      false,
    ),
    RemoteIPInternalProxyList: proxyDirective("A file of addresses for RemoteIPInternalProxy.", "internal", true),
    RemoteIPTrustedProxy: proxyDirective(
      "Proxies that may report public addresses. A host name is looked up at start.",
      "trusted",
      false,
    ),
    RemoteIPTrustedProxyList: proxyDirective("A file of addresses for RemoteIPTrustedProxy.", "trusted", true),
  },
  postRead: replaceClient,
});
