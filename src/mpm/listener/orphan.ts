import type { ServerPolicy } from "../../config/policy.js";
import type { ActiveRequest } from "../../plan/scoreboard.js";
import type { Piece } from "../workers/messages.js";
import type { RequestBody } from "./request-body.js";
import type { Managed, Services } from "./services.js";
import type { Carrier, Transaction } from "./transaction.js";

/** Stands in for a client that sent a whole request and left. As in httpd, it is carried out, and its answer dropped. */
export class Orphan implements Carrier, Managed {
  position = -1;
  readonly activity = "phases";

  constructor(
    readonly services: Services,
    readonly server: ServerPolicy,
    private readonly transaction: Transaction,
    private readonly body: RequestBody | undefined,
  ) {}

  get activeRequests(): ActiveRequest[] {
    return [this.transaction.describe(this.activity)];
  }

  onPlan({ ready }: Transaction): void {
    if (ready && this.transaction.chooseResponse(ready)) this.abort();
  }

  pullBody(take: (piece: Piece) => void): void {
    if (this.body) this.body.pull(take);
    else take(undefined);
  }

  sendInterim(): void {}

  /** The phases and the upstream have their own time-outs. */
  tick(): void {}

  drain(): void {}

  shed(): boolean {
    return false;
  }

  abort(): void {
    this.transaction.finish(0);
    this.services.onClosed(this, false);
  }
}
