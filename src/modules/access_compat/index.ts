import { addressTest, clientIsInDomain } from "../../api/auth/client.js";
import {
  type Arguments,
  append,
  type Directive,
  defineModule,
  type MaybePromise,
  type Origin,
  type Request,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { parseSubnet, type Subnet } from "../../http/subnet.js";

type Test = (request: Request) => MaybePromise<boolean>;

type Meaning =
  | { readonly kind: "Allow" | "Deny"; readonly tests: readonly Test[] }
  | { readonly kind: "Order" | "Satisfy"; readonly choice: string };

type Line = Meaning & {
  readonly coversMethod: ((method: string) => boolean) | undefined;
  readonly origin: Origin;
  readonly text: string;
};

interface Settings {
  /** As in httpd, a section that has any of the four directives inherits none of them. */
  readonly lines: readonly Line[];
}

/** What looks like an address must be one; any other word is a domain. */
const looksLikeAddress = (word: string): boolean => /^[\d.]+$|[:/]/.test(word);

function readTests(args: Arguments): Test[] {
  args.choice("from");
  const tests: Test[] = [];
  const subnets = new Map<string, Subnet>();
  const domains: string[] = [];
  for (const word of args.oneOrMore()) {
    const [, negation, variable] = /^env=(!?)(.*)$/is.exec(word) ?? [];
    if (variable !== undefined) tests.push((request) => request.env.has(variable) !== Boolean(negation));
    else if (lowerCase(word) === "all") tests.push(() => true);
    else if (looksLikeAddress(word))
      subnets.set(word, parseSubnet(word) ?? args.fail(`"${word}" is not an IP address or network`));
    else if (word.includes("#")) args.fail("a comment must have a line of its own");
    else domains.push(word);
  }
  for (const domain of domains.filter((word) => /[,*]/.test(word)))
    args.warn(`"${domain}" is taken for a host name, and matches no client`);
  if (subnets.size > 0) {
    const networks = [...subnets.values()];
    tests.push(addressTest(`ip ${[...subnets.keys()].join(" ")}`, (address) => networks.some((has) => has(address))));
  }
  if (domains.length > 0) tests.push((request) => clientIsInDomain(request, domains));
  return tests;
}

function line(read: (args: Arguments) => Meaning): Pick<Directive<Settings>, "context" | "read"> {
  return {
    context: "directory",
    read(args) {
      const { origin, place, node } = args;
      return {
        lines: [{ ...read(args), origin, coversMethod: place.coversMethod, text: `${node.name} ${node.text}` }],
      };
    },
  };
}

function chosen(lines: readonly Line[], kind: "Order" | "Satisfy"): string | undefined {
  return lines.flatMap((line) => (line.kind === kind ? [line.choice] : [])).at(-1);
}

async function isNamed(request: Request, lines: readonly Line[], kind: "Allow" | "Deny"): Promise<boolean> {
  for (const line of lines) {
    for (const test of line.kind === kind ? line.tests : []) {
      if (!(await test(request))) continue;
      request.explain(line.origin, line.text);
      return true;
    }
  }
  return false;
}

async function check(request: Request, lines: readonly Line[]): Promise<number | undefined> {
  const isAdmitted =
    (chosen(lines, "Order") ?? "Deny,Allow") === "Deny,Allow"
      ? !(await isNamed(request, lines, "Deny")) || (await isNamed(request, lines, "Allow"))
      : (await isNamed(request, lines, "Allow")) && !(await isNamed(request, lines, "Deny"));
  if (isAdmitted) return undefined;
  const message = `AH01797: client denied by server configuration: ${request.filename ?? request.uri}`;
  request.log(request.satisfiesAny ? "debug" : "error", "access_compat", message);
  return 403;
}

const CLIENTS = "from all|address|network|domain|env=[!]name ...";

export default defineModule<Settings>({
  name: "access_compat",
  summary: "The access rules of httpd 2.2. A section that has any of them inherits none.",
  idlesByDefault: true,
  defaults: { lines: [] },
  repeat: { lines: append },
  directives: {
    Allow: {
      summary: "Clients that may enter.",
      syntax: CLIENTS,
      override: "Limit",
      ...line((args) => ({ kind: "Allow", tests: readTests(args) })),
    },
    Deny: {
      summary: "Clients that may not enter.",
      syntax: CLIENTS,
      override: "Limit",
      ...line((args) => ({ kind: "Deny", tests: readTests(args) })),
    },
    Order: {
      summary: "The second word decides for a client that both or neither name. Mutual-failure is Allow,Deny.",
      syntax: "Deny,Allow|Allow,Deny|Mutual-failure",
      default: "Deny,Allow",
      override: "Limit",
      ...line((args) => ({ kind: "Order", choice: args.choice("Deny,Allow", "Allow,Deny", "Mutual-failure") })),
    },
    Satisfy: {
      summary: "Whether a client must pass both Allow and Require, or either.",
      syntax: "All|Any",
      default: "All",
      override: "AuthConfig",
      ...line((args) => ({ kind: "Satisfy", choice: args.choice("All", "Any") })),
    },
  },
  access(request, settings) {
    const lines = settings.lines.filter(({ coversMethod }) => coversMethod?.(request.method) ?? true);
    request.satisfiesAny = chosen(lines, "Satisfy") === "Any";
    return lines.length === 0 ? undefined : check(request, lines);
  },
});
