import crypto from "node:crypto";
import type { FirehoseTap } from "../../../config/policy.js";
import { asBuffer } from "../../../http/bytes.js";
import { type Direction, formatFragment, MAX_BODY_BYTES } from "../../../log/fragments.js";
import type { Logs } from "../../../log/logs.js";
import { clock } from "../../../system/clock.js";

type Flow = FirehoseTap["flow"];

/** The two streams of one connection or one request, which share a UUID. */
export class Recording {
  private readonly uuid = crypto.randomUUID();
  private readonly counts = { input: 0, output: 0 };
  private readonly taps: readonly FirehoseTap[];

  constructor(
    private readonly logs: Logs,
    taps: readonly FirehoseTap[],
    private readonly scope: FirehoseTap["scope"],
  ) {
    this.taps = taps.filter((tap) => tap.scope === scope);
  }

  add(flow: Flow, bytes: Uint8Array): void {
    if (!this.taps.some((tap) => tap.flow === flow)) return;
    for (let at = 0; at < bytes.length; at += MAX_BODY_BYTES)
      this.write(flow, asBuffer(bytes).toString("latin1", at, at + MAX_BODY_BYTES));
  }

  /** A stream that had no bytes leaves no trace. */
  end(): void {
    for (const flow of ["input", "output"] as const) if (this.counts[flow] > 0) this.write(flow, "");
  }

  private write(flow: Flow, body: string): void {
    const direction: Direction = (flow === "input") === (this.scope === "upstream") ? ">" : "<";
    const micros = Math.floor(clock.wallMs * 1000);
    const text = formatFragment({ micros, direction, uuid: this.uuid, count: this.counts[flow]++, body });
    for (const tap of this.taps) if (tap.flow === flow) this.logs.write(tap.target, text);
  }
}
