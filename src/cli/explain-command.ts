/** `pinion explain`: runs one request's phases in this process, and says what they did. */
import { isIP } from "node:net";
import { parseArgs } from "node:util";
import { fromText, lowerCase, trim } from "../http/bytes.js";
import { isFieldValue, isToken } from "../http/fields.js";
import type { Peer } from "../http/peer.js";
import { RequestHead } from "../http/request-head.js";
import { dropPrivileges } from "../mpm/identity.js";
import { loadCompiled } from "../mpm/supervisor/check.js";
import { arrivalOf, DryPhases, parseUrl } from "./dry-run.js";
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

function readHeader(line: string): [string, string] {
  const [, name = "", value = ""] = /^([^:]*):(.*)$/s.exec(line) ?? [];
  if (!isToken(name) || !isFieldValue(value)) throw new UsageError(`-H takes "Name: value", not "${line}"`);
  return [name, trim(value)];
}

export async function explainCommand(args: string[]): Promise<number> {
  const { values, positionals } = parseOrComplain(() => parseArgs({ args, options: OPTIONS, allowPositionals: true }));
  if (values.help) {
    print(USAGE);
    return 0;
  }
  const url = parseUrl(fromText(positionals[0] ?? ""));
  if (!url || positionals.length > 1)
    throw new UsageError("explain takes one URL, such as /index.html or http://example.test/");
  if (!isToken(values.method)) throw new UsageError(`-X takes a method, not "${fromText(values.method)}"`);
  if (!isIP(values.client)) throw new UsageError(`--client takes an IP address, not "${fromText(values.client)}"`);
  const fields = (values.header ?? []).map(fromText).map(readHeader);

  const loaded = await loadCompiled(toSource(values));
  const { configuration, policy } = loaded;
  if (!fields.some(([name]) => lowerCase(name) === "host"))
    fields.unshift(["Host", url.authority ?? configuration.main.name]);
  const head = RequestHead.fromFields(values.method, url.target, "HTTP/1.1", fields);
  const peer: Peer = { clientAddress: values.client, clientPort: 0, ...arrivalOf(policy, url, head.host) };
  const tls = policy.servers.find(({ tls }) => tls && tls.id === peer.tls?.settings)?.tls;
  if (tls?.clientCertificate === "require")
    print("A client without a certificate is refused in the handshake. Past that:");

  // Files that User cannot read must be refused here too.
  dropPrivileges(policy);
  printLines(explanation(head, peer, await new DryPhases(loaded).dryRun(head, peer)));
  return 0;
}
