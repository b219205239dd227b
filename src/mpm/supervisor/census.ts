import { type Counters, noCounts } from "../../plan/scoreboard.js";
import type { Child } from "./child-process.js";

/** A child that takes longer to report is shown as it last was. */
const PATIENCE_MS = 500;

function add(sum: Counters, more: Counters | undefined): Counters {
  for (const key of Object.keys(sum) as (keyof Counters)[]) sum[key] += more?.[key] ?? 0;
  return sum;
}

/** Gathers the children's reports, and keeps the counts of those that have ended. */
export class Census {
  private readonly ofEnded = noCounts();
  private readonly buried = new WeakSet<Child>();
  private round: { readonly awaited: Set<Child>; end(): void } | undefined;
  private roundOver = Promise.resolve();
  /** What those who ask while a round is under way share. */
  private next: { children: readonly Child[]; isDetailed: boolean } | undefined;

  /** Resolves when each child's `report` is fresh. Rounds never overlap, or a brief report could stand for a detailed one. */
  refresh(children: readonly Child[], isDetailed: boolean): Promise<void> {
    if (this.next) {
      this.next.children = [...this.next.children, ...children];
      this.next.isDetailed ||= isDetailed;
    } else {
      const next = { children, isDetailed };
      this.next = next;
      this.roundOver = this.roundOver.then(() => this.ask(next.children, next.isDetailed));
    }
    return this.roundOver;
  }

  heardFrom(child: Child): void {
    if (this.round?.awaited.delete(child) && this.round.awaited.size === 0) this.round.end();
  }

  bury(child: Child): void {
    add(this.ofEnded, child.report?.counters);
    this.buried.add(child);
    this.heardFrom(child);
  }

  totals(children: readonly Child[]): Counters {
    return children.reduce((sum, { report }) => add(sum, report?.counters), { ...this.ofEnded });
  }

  private ask(children: readonly Child[], isDetailed: boolean): Promise<void> {
    this.next = undefined;
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.round = undefined;
        resolve();
      };
      const timer = setTimeout(end, PATIENCE_MS);
      const awaited = new Set(children.filter((child) => child.state !== "starting" && !this.buried.has(child)));
      this.round = { awaited, end };
      for (const child of awaited) child.tell({ type: "report", isDetailed });
      if (awaited.size === 0) end();
    });
  }
}
