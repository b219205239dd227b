import {
  type Arguments,
  append,
  DECLINED,
  type Directive,
  defineModule,
  type Module,
  STATUS_TABLES,
} from "../../api/index.js";
import { DOMAIN_DIRECTIVES, declare } from "./domain-directives.js";
import { manageDomains } from "./domains.js";
import { GLOBAL_DIRECTIVES } from "./global-directives.js";
import { answerChallenge, managedOf, requireHttps } from "./hooks.js";
import { DEFAULTS, type Declared, type Settings } from "./settings.js";
import { answerCertificateStatus, domainTables, reportDomains } from "./status.js";
import { dnsName } from "./values.js";

function readDomain(args: Arguments, inner: Partial<Settings> = {}): Partial<Settings> {
  const names: string[] = [];
  let own = inner;
  while (args.hasMore) {
    if (args.accept("auto")) own = { ...own, addsMembers: true };
    else if (args.accept("manual")) own = { ...own, addsMembers: false };
    else names.push(dnsName(args));
  }
  const [first = args.fail("a name is missing"), ...others] = new Set([...names, ...(own.members ?? [])]);
  const domain: Declared = { names: [first, ...others], own, origin: args.origin };
  return { declared: [domain] };
}

const section: Directive<Settings> = declare(
  "A managed domain with settings of its own.",
  "name ... [auto|manual]",
  (args) => {
    const allowed = Object.keys(DOMAIN_DIRECTIVES).map((name) => name.toLowerCase());
    const stray = args.node.children?.find(({ name }) => !allowed.includes(name.toLowerCase()));
    if (stray) args.fail(`${stray.name}, in line ${stray.origin.line}, cannot stand inside it`);
    return readDomain(args, args.section({ section: "MDomain" }).get(md));
  },
);

const md: Module<Settings> = defineModule<Settings>({
  name: "md",
  isOnDemand: true,
  summary: "Gets and renews certificates from an ACME authority, such as Let's Encrypt.",
  defaults: DEFAULTS,
  repeat: { declared: append, members: append, certificates: append, keys: append },
  directives: {
    MDomain: declare(
      "Names that share a certificate, which is got and renewed for the hosts that have one of them.",
      "name ... [auto|manual]",
      (args) => readDomain(args),
    ),
    "<MDomain": section,
    "<MDomainSet": section,
    ...DOMAIN_DIRECTIVES,
    ...GLOBAL_DIRECTIVES,
  },
  provides: [STATUS_TABLES.provide("md", (request) => domainTables(request, request.settings(md)))],
  finish: ({ storeDirectory }, context) => ({ storeDirectory: context.resolve(storeDirectory) }),
  setPolicy: (policy, _settings, problems, { servers }) =>
    manageDomains(
      policy,
      servers.map(({ scope }) => scope),
      md,
      problems,
    ),
  postRead(request, settings) {
    const managed = managedOf(request);
    if (!managed) return DECLINED;
    return (
      answerChallenge(request, managed) ?? answerCertificateStatus(request, managed, settings) ?? requireHttps(request)
    );
  },
  handler: reportDomains,
});

export default md;
