/** What the store's records say, for the status page, md-status and /.httpd/certificate-status. */
import { DECLINED, DONE, type Request, type StatusTable, type Verdict } from "../../api/index.js";
import { type DomainStatus, type ManagedPolicy, parseStatus, statusFile } from "../../api/managed-domains.js";
import { formatHttpDate } from "../../http/date.js";
import { domainOf, managedOf } from "./hooks.js";
import type { Settings } from "./settings.js";

const dateOf = (ms: number): string => formatHttpDate(Math.floor(ms / 1000));

function statusOf(request: Request, managed: ManagedPolicy, name: string): DomainStatus {
  const content = request.files.read(statusFile(managed, name));
  return parseStatus(typeof content === "string" ? undefined : content.toString());
}

function rowOf(name: string, status: DomainStatus): StatusTable["rows"][number] {
  const { certificates, nextAttemptMs, failures, lastFailure } = status;
  const untilMs = certificates.length > 0 ? Math.min(...certificates.map((each) => each.untilMs)) : 0;
  return {
    name,
    facts: {
      Expires: untilMs ? dateOf(untilMs) : "no certificate",
      Renewal: nextAttemptMs === undefined ? "none" : dateOf(nextAttemptMs),
      Failures: failures,
      LastFailure: lastFailure ?? "",
    },
    samples: { expiry_timestamp_seconds: Math.floor(untilMs / 1000), failures },
  };
}

export function domainTables(request: Request, { showsOnStatusPage }: Settings): StatusTable[] {
  const managed = managedOf(request);
  if (!managed || !showsOnStatusPage) return [];
  const table: StatusTable = {
    name: "Managed certificates",
    autoKeys: ["ManagedCertificates", "Domain"],
    labels: ["managed", "domain"],
    help: {
      expiry_timestamp_seconds: "When the domain's certificate ends; 0 if it has none.",
      failures: "Attempts to get a certificate that have failed since the last success.",
    },
    rows: [...managed.domains.keys()].map((name) => rowOf(name, statusOf(request, managed, name))),
  };
  return [table];
}

/** In httpd's form: the validity that all share, and then each by its type of key. */
function describeCertificates({ certificates }: DomainStatus): object {
  if (certificates.length === 0) return {};
  const valid = (fromMs: number, untilMs: number) => ({ from: dateOf(fromMs), until: dateOf(untilMs) });
  const each = certificates.map(({ keyType, fromMs, untilMs, serial, fingerprint }) => [
    keyType,
    { valid: valid(fromMs, untilMs), serial, "sha256-fingerprint": fingerprint },
  ]);
  const fromMs = Math.max(...certificates.map((certificate) => certificate.fromMs));
  const untilMs = Math.min(...certificates.map((certificate) => certificate.untilMs));
  return { valid: valid(fromMs, untilMs), ...Object.fromEntries(each) };
}

const sendJson = (request: Request, value: object): number =>
  request.send(`${JSON.stringify(value, undefined, 2)}\n`, "application/json");

export function answerCertificateStatus(
  request: Request,
  managed: ManagedPolicy,
  { showsCertificateStatus }: Settings,
): Verdict {
  const domain = domainOf(request);
  if (!domain || !showsCertificateStatus || !request.pathText.equals("/.httpd/certificate-status")) return DECLINED;
  sendJson(request, describeCertificates(statusOf(request, managed, domain.name)));
  return DONE;
}

/** The handler md-status: every domain, or the one that the path ends in. */
export function reportDomains(request: Request): Verdict {
  if (request.handler !== "md-status") return DECLINED;
  const managed = managedOf(request);
  if (!managed) return sendJson(request, { "managed-domains": [] });
  const reports = [...managed.domains.values()].map(({ name, names, renews }) => {
    const status = statusOf(request, managed, name);
    const { failures: errors, lastFailure, nextAttemptMs } = status;
    const renewal = {
      errors,
      last: lastFailure && { detail: lastFailure },
      "next-run": nextAttemptMs && dateOf(nextAttemptMs),
    };
    return { name, domains: names, watched: renews, cert: describeCertificates(status), renewal };
  });
  const wanted = request.uri.slice(request.uri.lastIndexOf("/") + 1);
  return sendJson(request, reports.find(({ domains }) => domains.includes(wanted)) ?? { "managed-domains": reports });
}
