/** Keeps one managed domain in certificates. */
import type { DomainStatus, KeyType, ManagedDomain } from "../../../config/managed-domains.js";
import { type Certificate, certificateOf } from "./certificate.js";
import { chooseServing, isOfType, renewalMs, windowStartMs } from "./choice.js";
import { runTask } from "./client-process.js";
import { Proofs } from "./proofs.js";
import { causeOf, type Services } from "./services.js";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

const fingerprintsOf = (certificates: readonly Certificate[]): string =>
  certificates.map(({ leaf }) => leaf.fingerprint256).join();

const describe = ({ keyType, fromMs, untilMs, leaf }: Certificate): DomainStatus["certificates"][number] => ({
  keyType: keyType.replace(/^rsa.*/, "rsa").replace(/^P-(\d+)/, "secp$1r1"),
  fromMs,
  untilMs,
  serial: leaf.serialNumber,
  fingerprint: leaf.fingerprint256.replaceAll(":", "").toLowerCase(),
});

export class Upkeep {
  serving: readonly Certificate[] = [];
  private known: readonly Certificate[] = [];
  private readonly fixed: readonly Certificate[];
  /** By fingerprint: when the authority would like it renewed. */
  private readonly advised = new Map<string, number>();
  private failures: number;
  private lastFailure: string | undefined;
  private notBeforeMs: number;
  private nextAdviceMs: number;
  private readonly toldMs = { errored: 0, expiring: 0 };
  private timer: NodeJS.Timeout | undefined;

  constructor(
    readonly domain: ManagedDomain,
    private readonly services: Services,
  ) {
    const { policy, store } = services;
    const { failures, lastFailure, nextAttemptMs = 0 } = store.statusOf(domain.name);
    const nowMs = Date.now();
    this.fixed = domain.fixed.map(({ cert, key }) => certificateOf(cert, key));
    this.failures = failures;
    this.lastFailure = lastFailure;
    // A restart often follows a repair, so it shortens the wait. A loop of restarts must still not run into rate limits.
    const retryMs = failures > 0 ? Math.min(nextAttemptMs, nowMs + policy.retryDelayMs) : 0;
    this.notBeforeMs = Math.max(retryMs, nowMs + policy.initialDelayMs);
    this.nextAdviceMs = nowMs + policy.checkIntervalMs;
    this.readStore();
  }

  start(): void {
    void this.services.inTurn(() => this.check());
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** Returns whether other certificates serve now. */
  private readStore(): boolean {
    const { domain, services } = this;
    const nowMs = Date.now();
    this.known = [...services.store.certificatesOf(domain), ...this.fixed];
    const chosen = this.fixed.length > 0 ? this.fixed : chooseServing(this.known, domain, nowMs);
    const waits = this.activationMs(chosen) > nowMs;
    if (waits || chosen.length === 0 || fingerprintsOf(chosen) === fingerprintsOf(this.serving)) return false;
    this.serving = chosen;
    return true;
  }

  /** When these may replace the ones that serve. */
  private activationMs(certificates: readonly Certificate[]): number {
    const { activationDelayMs } = this.services.policy;
    if (activationDelayMs === 0 || this.serving.length === 0) return 0;
    const ripeMs = Math.max(...certificates.map(({ fromMs }) => fromMs + activationDelayMs));
    return Math.min(ripeMs, ...this.serving.map((old) => windowStartMs(old, this.domain.warnWindow)));
  }

  private dueMs(keyType: KeyType): number {
    const newest = this.known.filter((each) => isOfType(each, keyType)).sort((a, b) => b.fromMs - a.fromMs)[0];
    const advisedMs = this.advised.get(newest?.leaf.fingerprint256 ?? "") ?? Number.POSITIVE_INFINITY;
    return Math.min(advisedMs, renewalMs(this.known, keyType, this.domain));
  }

  private get nextAttemptMs(): number | undefined {
    const { renews, keyTypes } = this.domain;
    return renews ? Math.max(this.notBeforeMs, Math.min(...keyTypes.map((type) => this.dueMs(type)))) : undefined;
  }

  private get authority(): string {
    const { authorities } = this.domain;
    return (
      authorities[Math.floor(this.failures / this.services.policy.failuresPerAuthority) % authorities.length] ?? ""
    );
  }

  private async check(): Promise<void> {
    const { services, domain } = this;
    try {
      await services.attempt(() => services.store.save(domain.name));
      await this.activate();
      await this.takeAdvice();
      if ((this.nextAttemptMs ?? Number.POSITIVE_INFINITY) <= Date.now()) await this.renew();
      if (this.serving.some((each) => windowStartMs(each, domain.warnWindow) <= Date.now())) await this.warnOfEnd();
    } finally {
      if (!services.signal.aborted) {
        this.schedule();
        this.publish();
      }
    }
  }

  private schedule(): void {
    const nowMs = Date.now();
    const warningsMs = this.serving.map((each) => windowStartMs(each, this.domain.warnWindow));
    const later = [this.activationMs(this.known), ...warningsMs].filter((ms) => ms > nowMs);
    const wakeMs = Math.min(this.nextAttemptMs ?? Number.POSITIVE_INFINITY, this.nextAdviceMs, ...later);
    // A timer stands still while the machine sleeps, and cannot run for more than 24 days.
    this.timer = setTimeout(() => this.start(), Math.min(Math.max(wakeMs - nowMs, 100), HOUR_MS));
  }

  publish(): void {
    const { nextAttemptMs, failures, domain } = this;
    const lastFailure = domain.obstacle ?? this.lastFailure;
    const status = { certificates: this.serving.map(describe), nextAttemptMs, failures, lastFailure };
    this.services.store.setStatus(domain.name, status);
  }

  private async activate(): Promise<void> {
    if (!this.readStore()) return;
    const { services, domain, serving } = this;
    services.events?.onCertificates(domain, serving);
    services.log("notice", `${domain.name} now has a certificate that is valid until ${serving[0]?.leaf.validTo}`);
    await services.attempt(() => this.publish());
    const { messageCommand } = services.policy;
    await services.attempt(() => services.run(messageCommand, ["installed", domain.name], { readsKeys: true }));
  }

  private async takeAdvice(): Promise<void> {
    const { services, domain, authority } = this;
    if (Date.now() < this.nextAdviceMs) return;
    this.nextAdviceMs = Date.now() + services.policy.checkIntervalMs * (0.5 + Math.random());
    if (!domain.renews || !domain.takesAdvice || Date.now() < this.notBeforeMs) return;
    this.advised.clear();
    for (const { leaf } of this.serving) {
      const { trusted, proxy, proxyTrusted } = domain;
      const task = { type: "advice", authority, trusted, proxy, proxyTrusted, certificate: `${leaf}` } as const;
      const advisedMs = await runTask(task, services).catch((error) =>
        services.log("info", `${authority} gave no advice on ${domain.name}: ${causeOf(error)}`),
      );
      if (advisedMs) this.advised.set(leaf.fingerprint256, advisedMs);
    }
  }

  private async renew(): Promise<void> {
    const { services, domain, authority } = this;
    const { messageCommand, notifyCommand } = services.policy;
    try {
      await services.run(messageCommand, ["renewing", domain.name]);
      for (const keyType of domain.keyTypes) if (this.dueMs(keyType) <= Date.now()) await this.order(keyType);
      // Without the back-off, this would be ordered again and again until the authority's limit was met.
      if (domain.keyTypes.some((keyType) => this.dueMs(keyType) <= Date.now()))
        throw new Error("the new certificate is due for renewal already; check the clock and MDRenewWindow");
    } catch (error) {
      await this.activate();
      return this.onFailure(`${authority}: ${causeOf(error)}`);
    }
    this.failures = 0;
    this.lastFailure = undefined;
    this.notBeforeMs = Date.now() + services.policy.retryDelayMs;
    await services.attempt(() => services.run(messageCommand, ["renewed", domain.name]));
    await this.activate();
    await services.attempt(() => services.run(notifyCommand, domain.names));
  }

  private async order(keyType: KeyType): Promise<void> {
    const { services, domain, authority } = this;
    const { stapling: _stapling, fixed: _fixed, ...wanted } = domain;
    // One of the ports may be closed to the authority, so each failure puts another challenge first.
    const first = this.failures % domain.challenges.length;
    const challenges = [...domain.challenges.slice(first), ...domain.challenges.slice(0, first)];
    const accountKey = services.store.accountKey(authority, domain.binding?.kid);
    const task = { ...wanted, type: "order", authority, accountKey, keyType, challenges } as const;
    const proofs = new Proofs(domain, services);
    const { cert, key } = await runTask(task, services, (proof) => proofs.show(proof)).finally(() => proofs.remove());
    const certificate = certificateOf(cert, key);
    if (renewalMs([certificate], keyType, domain) === 0) throw new Error("the certificate lacks one of the names");
    this.known = [...this.known, certificate];
    services.store.add(domain.name, certificate);
    await services.attempt(() => services.store.save(domain.name));
  }

  private async onFailure(cause: string): Promise<void> {
    const { services, domain, serving } = this;
    if (services.signal.aborted) return;
    const leftMs = Math.min(...serving.map(({ untilMs }) => untilMs - Date.now()));
    const longestMs = Math.min(DAY_MS, Math.max(HOUR_MS, leftMs / 10));
    const waitMs = Math.min(services.policy.retryDelayMs * 2 ** this.failures, longestMs);
    this.failures++;
    this.lastFailure = cause;
    this.notBeforeMs = Date.now() + waitMs;
    services.log("error", `no certificate for ${domain.name} from ${cause}; trying again in ${waitMs / 1000} s`);
    await this.tellRarely("errored", HOUR_MS);
  }

  private async warnOfEnd(): Promise<void> {
    const { services, domain, serving } = this;
    if (await this.tellRarely("expiring", DAY_MS))
      services.log("warn", `the certificate for ${domain.name} ends on ${serving[0]?.leaf.validTo}`);
  }

  private async tellRarely(event: keyof Upkeep["toldMs"], everyMs: number): Promise<boolean> {
    const { services } = this;
    if (Date.now() - this.toldMs[event] < everyMs) return false;
    this.toldMs[event] = Date.now();
    await services.attempt(() => services.run(services.policy.messageCommand, [event, this.domain.name]));
    return true;
  }
}
