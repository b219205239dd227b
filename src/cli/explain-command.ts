/** `pinion explain`: runs one request's phases in this process, and says what they did. */
import { isIP } from "node:net";
import { parseArgs } from "node:util";
import { HostTable, NameTable } from "../config/host-table.js";
import type { Policy } from "../config/policy.js";
import { makePlan } from "../engine/make-plan.js";
import { OFFLINE } from "../engine/offline.js";
import { Phases } from "../engine/phases.js";
import { fromText, lowerCase, trim } from "../http/bytes.js";
import { isFieldValue, isToken } from "../http/fields.js";
import { parseAuthority } from "../http/host.js";
import type { Peer, TlsSession } from "../http/peer.js";
import { RequestHead } from "../http/request-head.js";
import { dropPrivileges } from "../mpm/identity.js";
import { loadCompiled } from "../mpm/supervisor/check.js";
import { explanation } from "./explanation.js";
import { parseOrComplain } from "./options.js";
import { print, printLines, UsageError } from "./output.js";
import { SOURCE_OPTIONS, toSource } from "./source.js";

const USAGE = `Usage: pinion explain URL [-H HEADER] [-X METHOD] [--client ADDRESS] [-f FILE] [-d DIR] [-D NAME]

Shows how a request would be answered, without a running server: the virtual host, each section, .htaccess file and
rule that applies, the response, and what its plan is cached under. URL is a path or a whole URL.

  -H, --header "Name: value"   a request header; may be repeated
  -X, --method METHOD          the method (default: GET)
      --client ADDRESS         the client's address (default: 127.0.0.1)`;

const OPTIONS = {
  ...SOURCE_OPTIONS,
  header: { type: "string", short: "H", multiple: true },
  method: { type: "string", short: "X", default: "GET" },
  client: { type: "string", default: "127.0.0.1" },
  help: { type: "boolean", short: "h" },
} as const;

const URL_FORM = /^(?:(https?):\/\/([^/?#]+))?([/?][^#\x00-\x20\x7f]*)?(?:#.*)?$/is;

function readHeader(line: string): [string, string] {
  const [, name = "", value = ""] = /^([^:]*):(.*)$/s.exec(line) ?? [];
  if (!isToken(name) || !isFieldValue(value)) throw new UsageError(`-H takes "Name: value", not "${line}"`);
  return [name, trim(value)];
}

/** The listening address that a URL would reach: that of its port, or else the first of its scheme. */
function localEnd(
  policy: Policy,
  scheme: string | undefined,
  port: number | undefined,
): Pick<Peer, "localAddress" | "localPort"> {
  const usual = policy.listen.find((address) => address.port === (port ?? (scheme === "https" ? 443 : 80)));
  if (!usual && port !== undefined) throw new UsageError(`the configuration does not listen on port ${port}`);
  const address =
    usual ??
    policy.listen.find(({ protocol = "http" }) => protocol === (scheme ?? "http")) ??
    (scheme ? undefined : policy.listen[0]);
  if (!address) throw new UsageError(`the configuration does not listen for ${scheme ?? "http"}`);
  const { host = "::" } = address;
  return { localAddress: host === "::" || host === "0.0.0.0" ? "127.0.0.1" : host, localPort: address.port };
}

/** The handshake of a client that has no certificate. A URL without a scheme takes that of its address. */
function sessionFor(
  { servers }: Policy,
  local: Pick<Peer, "localAddress" | "localPort">,
  scheme: string | undefined,
  authority = "",
): TlsSession | undefined {
  const hosts = new HostTable(
    servers,
    (indexes) => new NameTable(indexes.flatMap((index) => servers[index] ?? [])),
  ).find(local);
  if (!hosts.first.tls) {
    if (scheme === "https") throw new UsageError(`port ${local.localPort} does not speak TLS`);
    return undefined;
  }
  if (scheme === "http") return { state: "expected" };
  const serverName = parseAuthority(authority)?.name;
  const { id, context, clientCertificate } = hosts.named(serverName ?? "")?.tls ?? hosts.first.tls;
  if (clientCertificate === "require") print("A client without a certificate is refused in the handshake. Past that:");
  return { state: "on", settings: id, serverName, protocol: context.maxVersion, resumed: "Initial", verify: "NONE" };
}

export async function explainCommand(args: string[]): Promise<number> {
  const { values, positionals } = parseOrComplain(() => parseArgs({ args, options: OPTIONS, allowPositionals: true }));
  if (values.help) {
    print(USAGE);
    return 0;
  }
  const url = fromText(positionals[0] ?? "");
  const [isUrl, written, authority, rest = "/"] = URL_FORM.exec(url) ?? [];
  if (!isUrl || positionals.length > 1)
    throw new UsageError("explain takes one URL, such as /index.html or http://example.test/");
  if (!isToken(values.method)) throw new UsageError(`-X takes a method, not "${fromText(values.method)}"`);
  if (!isIP(values.client)) throw new UsageError(`--client takes an IP address, not "${fromText(values.client)}"`);
  const fields = (values.header ?? []).map(fromText).map(readHeader);

  const { configuration, policy } = await loadCompiled(toSource(values));
  if (!fields.some(([name]) => lowerCase(name) === "host"))
    fields.unshift(["Host", authority ?? configuration.main.name]);
  const head = RequestHead.fromFields(values.method, rest.startsWith("/") ? rest : `/${rest}`, "HTTP/1.1", fields);
  const scheme = written && lowerCase(written);
  const local = localEnd(policy, scheme, parseAuthority(authority ?? "")?.port);
  const tls = sessionFor(policy, local, scheme, authority ?? head.host);
  const peer: Peer = { clientAddress: values.client, clientPort: 0, ...local, tls };

  // Files that User cannot read must be refused here too.
  dropPrivileges(policy);
  const job = { id: 1, text: head.text, spans: head.spans, peer, refusal: head.fault, skipsPhases: head.fault !== 0 };
  const planned = await makePlan(new Phases(configuration, policy), job, { ...OFFLINE, steps: [] });
  planned.source?.close();
  printLines(explanation(head, peer, planned));
  return 0;
}
