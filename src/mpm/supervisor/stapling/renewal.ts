import { X509Certificate } from "node:crypto";
import type { StapledCertificate, StaplingPolicy } from "../../../config/policy.js";
import type { Statement } from "../../../gateway/ocsp/messages.js";
import type { Level } from "../../../log/levels.js";
import { MAX_TIMER_MS } from "../../../system/timers.js";
import type { Staple } from "../../messages.js";

/** An OCSPResponse that holds only the status tryLater (RFC 6960 §4.2.1). */
const TRY_LATER = Uint8Array.of(0x30, 0x03, 0x0a, 0x01, 0x03);
const MIN_DELAY_MS = 1000;

export interface StapleEvents {
  onStaple(staple: Staple): void;
  log(level: Level, text: string): void;
}

interface SignedResponse extends Statement {
  readonly der: Uint8Array;
  readonly fetchedMs: number;
}

/** Keeps one certificate's OCSP response fresh. A valid one gives way only to a valid one that is no older. */
export class Renewal {
  staple: Staple | undefined;
  private valid: SignedResponse | undefined;
  private failures = 0;
  private timer: NodeJS.Timeout | undefined;
  private readonly stopping = new AbortController();

  /** `previous` did the same for the configuration before a restart. */
  constructor(
    private readonly fingerprint: string,
    private readonly subject: StapledCertificate,
    private readonly policy: StaplingPolicy,
    private readonly events: StapleEvents,
    previous: Renewal | undefined,
  ) {
    this.valid = previous?.valid;
    if (this.valid) this.staple = { fingerprint, der: this.valid.der, untilMs: this.endOf(this.valid) };
    this.schedule(0);
  }

  stop(): void {
    clearTimeout(this.timer);
    this.stopping.abort();
  }

  private schedule(delayMs: number): void {
    this.timer = setTimeout(() => void this.renew(), Math.min(delayMs, MAX_TIMER_MS));
  }

  /** When a response is out of date. One without a nextUpdate lasts as long as httpd would cache it. */
  private endOf(response: SignedResponse, skewMs = this.policy.timeSkewMs): number {
    const { thisUpdateMs, nextUpdateMs, fetchedMs } = response;
    const { maxAgeMs, standardTimeoutMs } = this.policy;
    const endMs = nextUpdateMs === undefined ? fetchedMs + standardTimeoutMs : nextUpdateMs + skewMs;
    return Math.min(endMs, thisUpdateMs + maxAgeMs);
  }

  private get hasValid(): boolean {
    return this.valid !== undefined && Date.now() < this.endOf(this.valid);
  }

  private async renew(): Promise<void> {
    const { signal } = this.stopping;
    try {
      const [{ readResponse, requestFor }, { askResponder }] = await Promise.all([
        import("../../../gateway/ocsp/messages.js"),
        import("../../../gateway/ocsp/responder.js"),
      ]);
      const certificate = new X509Certificate(this.subject.certificate);
      const issuer = new X509Certificate(this.subject.issuer);
      const timeoutMs = Math.min(this.policy.responderTimeoutMs, MAX_TIMER_MS);
      const der = await askResponder(this.subject.responderUrl, requestFor(certificate, issuer), {
        timeoutMs,
        signal,
        timeoutName: "SSLStaplingResponderTimeout",
      });
      if (signal.aborted) return;
      const fetchedMs = Date.now();
      const statement = readResponse(der, certificate, issuer, fetchedMs);
      if (typeof statement === "string") this.onFailure(`it answered with the error ${statement}`, der);
      else this.onResponse({ ...statement, der, fetchedMs });
    } catch (error) {
      const { message, code = message } = error as NodeJS.ErrnoException;
      if (!signal.aborted) this.onFailure(message || code, this.policy.fakesTryLater ? TRY_LATER : undefined);
    }
  }

  private faultOf(response: SignedResponse): string | undefined {
    const { status, thisUpdateMs, fetchedMs } = response;
    if (status === "unknown") return "it does not know the certificate";
    if (thisUpdateMs > fetchedMs + this.policy.timeSkewMs) return "its response is dated in the future";
    if (this.endOf(response) <= fetchedMs) return "its response is out of date";
    if (this.hasValid && thisUpdateMs < (this.valid?.thisUpdateMs ?? 0)) return "its response is older than its last";
    return undefined;
  }

  private onResponse(response: SignedResponse): void {
    const { der, status, fetchedMs } = response;
    const { path } = this.subject;
    const fault = this.faultOf(response);
    if (fault) return this.onFailure(fault, der);
    this.valid = response;
    this.publish(der, this.endOf(response));
    if (status === "revoked") this.events.log("error", `the certificate in ${path} has been revoked`);
    else this.events.log("info", `stapling a fresh OCSP response to the certificate in ${path}`);
    // Halfway through its life, which leaves the other half for a responder that is down.
    const halfMs = (this.endOf(response, 0) - fetchedMs) / 2;
    if (halfMs < MIN_DELAY_MS) return this.backOff();
    this.failures = 0;
    this.schedule(Math.max(MIN_DELAY_MS, Math.min(halfMs, this.policy.standardTimeoutMs)));
  }

  /** `der` is what SSLStaplingReturnResponderErrors passes on. */
  private onFailure(cause: string, der: Uint8Array | undefined): void {
    const { returnsErrors, errorTimeoutMs, responderTimeoutMs } = this.policy;
    const { path, responderUrl } = this.subject;
    const { hasValid } = this;
    if (!hasValid && returnsErrors && der) this.publish(der, Date.now() + errorTimeoutMs + responderTimeoutMs);
    else if (!hasValid && this.staple) this.publish(this.staple.der, 0);
    const text = `no OCSP response for the certificate in ${path} from ${responderUrl}: ${cause}`;
    this.events.log(hasValid ? "warn" : "error", hasValid ? `${text}; the last one is still valid` : text);
    this.backOff();
  }

  private backOff(): void {
    this.schedule(Math.max(MIN_DELAY_MS, Math.min(MIN_DELAY_MS * 2 ** this.failures++, this.policy.errorTimeoutMs)));
  }

  private publish(der: Uint8Array, untilMs: number): void {
    this.staple = { fingerprint: this.fingerprint, der, untilMs };
    this.events.onStaple(this.staple);
  }
}
