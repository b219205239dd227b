/**
 * A request's calls on volumes that may block. The phases cannot pause in a call, and a worker thread must not wait
 * long in one. So a slow call ends that run of the phases, and they run again when it has ended, with the results so far.
 */
import fs from "node:fs";
import type { DescriptorLedger, VolumeAccess } from "../../request/files.js";
import { Refusal } from "../../request/module.js";
import { type Found, Operation, type Order } from "../../system/background-calls.js";
import type { Volume } from "../../system/mounts.js";
import { closeInBackground, unansweredMs, VolumeCall } from "../../system/volume-queue.js";

const FIRST_WAIT_MS = 0.5;
/** A request of many calls, such as a listing, waits longer with each run, since its runs cost more and more. */
const HASTY_RUNS = 16;
const MAX_WAIT_MS = 20;
/** For a request that cannot run again. Once a call has taken this long, such requests fail at once. */
const LAST_WAIT_MS = 2000;

export interface VolumeUser extends DescriptorLedger {
  /** Whether the phases have done nothing yet that must not be done twice. */
  readonly mayRunAgain: boolean;
  readonly timeoutMs: number;
  /** The request waits for the volume. `cancel` ends that, and may be called at any time. */
  onStalled(volume: Volume, cancel: () => void): void;
  /** The request fails, as it can wait no longer. */
  onUnanswered(volume: Volume): void;
}

/** What one run leaves to the next. */
export class Results {
  runs = 1;
  readonly byOrder = new Map<string, { readonly volume: Volume; readonly result: Found | string }>();
}

const fdOf = (result: Found | string): number | undefined => (typeof result === "string" ? undefined : result.openedFd);

/** For one run of the phases. */
export class VolumeRun implements VolumeAccess {
  /** Set once a call has ended this run, whose plan is then void. It resolves to whether there is to be another. */
  resumption: Promise<boolean> | undefined = undefined;
  /** The descriptors that this run was given. */
  private readonly lent = new Map<number, { readonly volume: Volume; readonly key: string }>();
  private readonly opens = new Map<string, number>();

  constructor(
    private readonly user: VolumeUser,
    readonly results = new Results(),
  ) {}

  get isVoid(): boolean {
    return this.resumption !== undefined;
  }

  call(volume: Volume, order: Order): Found | string | undefined {
    if (this.resumption) return undefined;
    if (order.operation === Operation.Read || !this.user.mayRunAgain) return this.callNow(volume, order);
    const key = this.keyOf(order);
    if (!this.results.byOrder.has(key)) this.callOrStall(volume, order, key);
    return this.lend(volume, key, this.results.byOrder.get(key)?.result);
  }

  read(volume: Volume, order: Order): Promise<Found | string> {
    return new Promise((resolve, reject) => {
      if (this.isVoid) return reject(new Refusal(503));
      const call = new VolumeCall(volume, order, (result) => {
        clearTimeout(timer);
        resolve(result);
      });
      const cancel = (): void => {
        clearTimeout(timer);
        call.cancel();
        reject(new Refusal(503));
      };
      // Once a response has begun, nothing else times its source.
      const timer = setTimeout(() => {
        this.user.onUnanswered(volume);
        cancel();
      }, this.user.timeoutMs);
      this.user.onStalled(volume, cancel);
    });
  }

  close(fd: number): void {
    const loan = this.lent.get(fd);
    // The next run will be given it again.
    if (loan?.key && this.resumption) return;
    if (!loan) return fs.closeSync(fd);
    this.lent.delete(fd);
    this.results.byOrder.delete(loan.key);
    closeInBackground(loan.volume, fd);
  }

  /** There will be no other run. Closes what earlier runs opened, unless this one has it. */
  end(): void {
    for (const { volume, result } of this.results.byOrder.values()) {
      const fd = fdOf(result);
      if (fd === undefined || (this.lent.has(fd) && !this.resumption)) continue;
      this.user.closing(fd);
      closeInBackground(volume, fd);
    }
    this.results.byOrder.clear();
  }

  /** A file that is opened twice needs two descriptors. */
  private keyOf({ operation, path, maxBytes }: Order): string {
    const key = `${operation} ${maxBytes} ${path}`;
    if (operation !== Operation.Open) return key;
    const count = (this.opens.get(key) ?? 0) + 1;
    this.opens.set(key, count);
    return `${count} ${key}`;
  }

  private lend(volume: Volume, key: string, result: Found | string | undefined): Found | string | undefined {
    const fd = result && fdOf(result);
    if (typeof fd === "number") this.lent.set(fd, { volume, key });
    return result;
  }

  private callOrStall(volume: Volume, order: Order, key: string): void {
    const { results } = this;
    const busyMs = unansweredMs(volume);
    let resume: ((goesOn: boolean) => void) | undefined;
    const call = new VolumeCall(volume, order, (result) => {
      results.byOrder.set(key, { volume, result });
      resume?.(true);
    });
    if (results.runs > HASTY_RUNS && (busyMs ?? 0) < MAX_WAIT_MS)
      call.wait(Math.min(results.runs - HASTY_RUNS, MAX_WAIT_MS));
    else if (busyMs === undefined) call.wait(FIRST_WAIT_MS);
    if (results.byOrder.has(key)) return;
    results.runs++;
    this.resumption = new Promise((resolve) => {
      resume = resolve;
    });
    this.user.onStalled(volume, () => {
      call.cancel();
      resume?.(false);
    });
  }

  private callNow(volume: Volume, order: Order): Found | string | undefined {
    let result: Found | string | undefined;
    if ((unansweredMs(volume) ?? 0) < LAST_WAIT_MS) {
      const call = new VolumeCall(volume, order, (given) => {
        result = given;
      });
      call.start();
      call.wait(LAST_WAIT_MS);
      call.cancel();
    }
    if (result === undefined) this.user.onUnanswered(volume);
    return this.lend(volume, "", result);
  }
}
