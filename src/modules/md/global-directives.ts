/** The directives that hold for all managed domains. */
import { type Directive, withoutEffect } from "../../api/index.js";
import { declare } from "./domain-directives.js";
import type { Settings } from "./settings.js";
import { command, durationMs, portMap } from "./values.js";

const NO_LINK = withoutEffect("the status page has no link to a monitor.", "name url", "server");

export const GLOBAL_DIRECTIVES: Record<string, Directive<Settings>> = {
  MDStoreDir: declare(
    "Where keys and certificates are kept. User must be able to enter it.",
    "directory",
    (args) => ({ storeDirectory: args.path() }),
    "md",
  ),
  MDPortMap: declare(
    'The local ports at which connections to 80 and 443 arrive; "-" if they do not.',
    "http:port|https:port ...",
    (args) => Object.assign({}, ...args.oneOrMore(() => portMap(args))),
    "http:80 https:443",
  ),
  MDBaseServer: declare(
    "Whether the main server can belong to a domain, and not only virtual hosts.",
    "On|Off",
    (args) => ({ managesMain: args.flag() }),
    "Off",
  ),
  MDMatchNames: declare(
    "Whether a host belongs to a domain by any of its names, or only by ServerName.",
    "all|servernames",
    (args) => ({ matchesAliases: args.choice("all", "servernames") === "all" }),
    "all",
  ),
  MDCheckInterval: declare(
    "How often the authority is asked for advice, and the store read again, which it also is hourly. No renewal waits for it.",
    "duration",
    (args) => {
      const checkIntervalMs = durationMs(args, "s");
      return checkIntervalMs >= 1000 ? { checkIntervalMs } : args.fail("it must be a second or more");
    },
    "12h",
  ),
  MDInitialDelay: declare(
    "How long after a start no authority is contacted.",
    "duration",
    (args) => ({ initialDelayMs: durationMs(args, "s") }),
    "0s",
  ),
  MDActivationDelay: declare(
    "How old a new certificate must be before it replaces a valid one in a running server.",
    "days|duration",
    (args) => ({ activationDelayMs: durationMs(args, "d") }),
    "0",
  ),
  MDRetryDelay: declare(
    "The wait after a failure. It doubles with each, up to a day, or an hour near a certificate's end.",
    "duration",
    (args) => ({ retryDelayMs: durationMs(args, "s") || args.fail("it must be more than 0") }),
    "30s",
  ),
  MDRetryFailover: declare(
    "After how many failures the next MDCertificateAuthority is tried.",
    "number",
    (args) => ({ failuresPerAuthority: args.integer(1) }),
    "13",
  ),
  MDChallengeDns01Version: declare(
    "With 2, MDChallengeDns01 is given the record's text for teardown too.",
    "1|2",
    (args) => ({ dnsCommandVersion: args.integer(1, 2) }),
    "1",
  ),
  MDNotifyCmd: declare(
    "A program that is given the names of a domain with a new certificate.",
    "program [argument ...]",
    (args) => ({ notifyCommand: command(args) }),
  ),
  MDMessageCmd: declare(
    "A program that is given an event and a domain: renewing, challenge-setup:TYPE:NAME, renewed, installed, errored or expiring.",
    "program [argument ...]",
    (args) => ({ messageCommand: command(args) }),
  ),
  MDServerStatus: declare(
    "Whether the status page and its metrics show the domains. httpd's default is Off.",
    "On|Off",
    (args) => ({ showsOnStatusPage: args.flag() }),
    "On",
  ),
  MDCertificateStatus: declare(
    "Whether a domain's /.httpd/certificate-status describes its certificates.",
    "On|Off",
    (args) => ({ showsCertificateStatus: args.flag() }),
    "On",
  ),
  MDStapleOthers: declare(
    "Whether MDStapling also covers the hosts that belong to no domain.",
    "On|Off",
    (args) => ({ staplesOthers: args.flag() }),
    "On",
  ),
  MDStaplingKeepResponse: withoutEffect("OCSP responses are not stored.", "duration", "server"),
  MDStaplingRenewWindow: withoutEffect("OCSP responses are renewed in time by themselves.", "duration", "server"),
  MDStoreLocks: withoutEffect("a key and its certificate are replaced in one step.", "On|Off|duration", "server"),
  MDCertificateCheck: NO_LINK,
  MDCertificateMonitor: NO_LINK,
};
