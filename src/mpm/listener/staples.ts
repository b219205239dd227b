/** The OCSP responses that handshakes staple. A handshake only ever looks here, so it never waits for a responder. */
export class Staples {
  private readonly responses = new Map<string, { readonly der: Uint8Array; readonly untilMs: number }>();

  /** `fingerprint` is that of the certificate, as X509Certificate's `fingerprint256` writes it. */
  find(fingerprint: string, nowMs: number): Uint8Array | undefined {
    const response = this.responses.get(fingerprint);
    return response && nowMs < response.untilMs ? response.der : undefined;
  }

  set(fingerprint: string, der: Uint8Array, untilMs: number): void {
    this.responses.set(fingerprint, { der, untilMs });
  }
}
