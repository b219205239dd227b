/** Work that takes much CPU for one request, and so must not keep cheap requests waiting. */

import { setImmediate as nextTurn } from "node:timers/promises";
import { serverSettings } from "../config/core/server.js";
import { Refusal } from "../request/module.js";
import type { Request } from "../request/request.js";
import { MAX_TIMER_MS } from "../system/timers.js";

/** Lets the thread's other requests run. It throws if the client has left. */
export type Pause = () => Promise<void>;

type Work<Result> = (pause: Pause) => Promise<Result>;

interface Client {
  hasLeft: boolean;
  /** Of its works that wait in a queue. */
  readonly wakers: Set<() => void>;
}

const clients = new WeakMap<Request["exchange"], Client>();

/** The request's slot goes to another, and it is told if its client leaves. */
function giveUpSlot({ exchange }: Request): Client {
  const known = clients.get(exchange);
  if (known) return known;
  const client: Client = { hasLeft: false, wakers: new Set() };
  clients.set(exchange, client);
  if (!exchange.isPlanned) exchange.channel.beginWaiting(false, () => exchange.stopWork());
  exchange.onStop(() => {
    client.hasLeft = true;
    for (const wake of client.wakers) wake();
  });
  return client;
}

/** Runs a few works of one kind at a time on this thread, in order of arrival. */
export class WorkQueue<Result> {
  private running = 0;
  private readonly waiting = new Set<() => void>();
  private readonly inProgress = new Map<string, Promise<Result>>();

  constructor(
    private readonly purpose: string,
    private readonly maxRunning: number,
  ) {}

  get isIdle(): boolean {
    return this.running === 0;
  }

  async run(request: Request, work: Work<Result>): Promise<Result> {
    const client = giveUpSlot(request);
    const hasPlace = !client.hasLeft && (await this.enter(client, request.settings(serverSettings).timeoutMs));
    if (!hasPlace && !client.hasLeft)
      request.log("error", "core", `the queue for ${this.purpose} did not clear within Timeout`);
    const resume = (): void => {
      request.exchange.channel.markRunning();
      if (hasPlace && !client.hasLeft) return;
      request.inputs.forbidCaching("its work was given up");
      throw new Refusal(503);
    };
    try {
      resume();
      return await work(() => nextTurn().then(resume));
    } finally {
      if (hasPlace) this.leave();
    }
  }

  /** Requests with equal keys get one result. If the client that it is being made for leaves, the next takes over. */
  async share(request: Request, key: string, work: Work<Result>): Promise<Result> {
    for (let known = this.inProgress.get(key); known; known = this.inProgress.get(key)) {
      giveUpSlot(request);
      try {
        return await known;
      } catch (error) {
        // A refusal is about the other request, and not about the work.
        if (!(error instanceof Refusal)) throw error;
      }
    }
    const result = this.run(request, work).finally(() => this.inProgress.delete(key));
    this.inProgress.set(key, result);
    return result;
  }

  /** False if the client leaves first, or the time runs out. */
  private enter({ wakers }: Client, timeoutMs: number): boolean | Promise<boolean> {
    if (this.running < this.maxRunning) {
      this.running++;
      return true;
    }
    return new Promise((resolve) => {
      const settle = (hasPlace: boolean): void => {
        this.waiting.delete(admit);
        wakers.delete(dismiss);
        clearTimeout(timer);
        resolve(hasPlace);
      };
      const admit = (): void => settle(true);
      const dismiss = (): void => settle(false);
      const timer = setTimeout(dismiss, Math.min(timeoutMs, MAX_TIMER_MS));
      this.waiting.add(admit);
      wakers.add(dismiss);
    });
  }

  private leave(): void {
    const [admitNext] = this.waiting;
    if (admitNext) admitNext();
    else this.running--;
  }
}
