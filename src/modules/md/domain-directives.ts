/** The directives that may also stand in an MDomain section. */
import type { Arguments, Directive } from "../../api/index.js";
import { CHALLENGES } from "../../api/managed-domains.js";
import type { Settings } from "./settings.js";
import * as values from "./values.js";

export const declare = (
  summary: string,
  syntax: string,
  read: (args: Arguments) => Partial<Settings> | void,
  usual?: string,
): Directive<Settings> => ({ summary, syntax, default: usual, context: "server", read });

export const isInDomain = ({ place }: Arguments): boolean => place.section === "MDomain";

const inDomainOnly = (args: Arguments): Arguments =>
  isInDomain(args) ? args : args.fail("it can only stand inside <MDomain>");

const renewMode = declare(
  "When certificates are got: auto is for a domain that a host uses and that has no MDCertificateFile.",
  "always|auto|manual",
  (args) => ({ renewMode: args.accept("automatic") ? "auto" : args.choice("always", "auto", "manual") }),
  "auto",
);

function members(args: Arguments): Partial<Settings> {
  if (args.accept("auto")) return { addsMembers: true };
  if (args.accept("manual")) return { addsMembers: false };
  return { members: inDomainOnly(args).oneOrMore(() => values.dnsName(args)) };
}

export const DOMAIN_DIRECTIVES: Record<string, Directive<Settings>> = {
  MDCertificateAgreement: declare(
    "Says that you agree to the authority's terms of service. Without it, no authority is contacted.",
    "accepted|url-of-the-terms",
    (args) => ({ hasAgreed: args.accept("accepted") || values.url(args) !== "" }),
  ),
  MDCertificateAuthority: declare(
    "The ACME directories to ask, each in turn after MDRetryFailover failures.",
    "letsencrypt|letsencrypt-test|buypass|buypass-test|url ...",
    (args) => ({ authorities: args.oneOrMore(() => values.authority(args)) }),
    "letsencrypt",
  ),
  MDCertificateProtocol: declare("The authority's protocol.", "ACME", (args) => void args.choice("ACME"), "ACME"),
  MDCACertificateFile: declare(
    "The roots that vouch for the authority's own HTTPS, in place of the usual ones.",
    "none|file",
    (args) => ({ trusted: values.optionalPem(args) }),
    "none",
  ),
  MDContactEmail: declare(
    "The address that the authority is given.",
    "address",
    (args) => {
      const contact = args.word().replace(/^mailto:/, "");
      return /^[^@\s]+@[^@\s]+$/.test(contact) ? { contact } : args.fail(`"${contact}" is not an e-mail address`);
    },
    "ServerAdmin",
  ),
  MDExternalAccountBinding: declare(
    "The credentials of an account that you have with the authority.",
    "none|json-file|key-id hmac",
    (args) => ({ binding: values.binding(args) }),
    "none",
  ),
  MDHttpProxy: declare("A forward proxy on the way to the authority.", "url", (args) => ({ proxy: values.url(args) })),
  MDHttpProxyCACertificateFile: declare(
    "The roots that vouch for an https:// MDHttpProxy.",
    "none|file",
    (args) => ({ proxyTrusted: values.optionalPem(args) }),
    "none",
  ),
  MDCAChallenges: declare(
    "The ways to prove control of a name. After a failure the next is tried.",
    "http-01|tls-alpn-01|dns-01 ...",
    (args) => ({ challenges: args.oneOrMore(() => args.choice(...CHALLENGES)) }),
    "those that Listen, MDPortMap and MDChallengeDns01 allow",
  ),
  MDChallengeDns01: declare(
    "A program for dns-01. It is given setup, the name and the record's text, and later teardown and the name.",
    "program [argument ...]",
    (args) => ({ dnsCommand: values.command(args) }),
  ),
  MDMember: declare("More names for the domain; or, as MDMembers, auto or manual.", "auto|manual|name ...", members),
  MDMembers: declare(
    "Whether the other names of a domain's hosts are added to its certificate.",
    "auto|manual",
    members,
    "auto",
  ),
  MDPrivateKeys: declare(
    "The types of key. Each gets a certificate, and each renewal a new key.",
    "Default|RSA [bits]|secp256r1|secp384r1 ...",
    (args) => ({ keyTypes: values.keyTypes(args) }),
    "RSA 2048",
  ),
  MDMustStaple: declare(
    "Whether new certificates demand OCSP stapling.",
    "On|Off",
    (args) => ({ mustStaple: args.flag() }),
    "Off",
  ),
  MDProfile: declare("The authority's profile to ask for, if it has that.", "name", (args) => ({
    profile: args.word(),
  })),
  MDProfileMandatory: declare(
    "Whether a renewal fails if the authority lacks MDProfile.",
    "On|Off",
    (args) => ({ needsProfile: args.flag() }),
    "Off",
  ),
  MDRenewMode: renewMode,
  MDDriveMode: { ...renewMode, summary: "An older name of MDRenewMode." },
  MDRenewWindow: declare(
    "How long before its end a certificate is renewed, though never in the first tenth of its life.",
    "percent%|days|duration",
    (args) => ({ renewWindow: values.window(args) }),
    "33%",
  ),
  MDRenewViaARI: declare(
    "Whether the authority is asked at each MDCheckInterval if it wants an earlier renewal (RFC 9773).",
    "On|Off",
    (args) => ({ takesAdvice: args.flag() }),
    "On",
  ),
  MDWarnWindow: declare(
    "How long before a certificate's end the error log and MDMessageCmd hear of it, once a day.",
    "percent%|days|duration",
    (args) => ({ warnWindow: values.window(args) }),
    "10%",
  ),
  MDRequireHttps: declare(
    "Redirects plain requests, other than for /.well-known/, to HTTPS. permanent also sends Strict-Transport-Security.",
    "off|temporary|permanent",
    (args) => ({ requiresHttps: args.choice("off", "temporary", "permanent") }),
    "off",
  ),
  MDStapling: declare(
    "Staples OCSP responses, as SSLUseStapling does and with its settings.",
    "On|Off",
    (args) => ({ staples: args.flag() }),
    "Off",
  ),
  MDCertificateFile: declare("A certificate to serve in place of the store's.", "file", (args) => ({
    certificates: [values.pemFile(inDomainOnly(args))],
  })),
  MDCertificateKeyFile: declare("The key of an MDCertificateFile.", "file", (args) => ({
    keys: [values.pemFile(inDomainOnly(args))],
  })),
};
