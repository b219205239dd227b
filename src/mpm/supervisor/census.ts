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
  private readonly rounds = new Set<{ readonly awaited: Set<Child>; end(): void }>();

  /** Resolves when each child's `report` is fresh. */
  refresh(children: readonly Child[], isDetailed: boolean): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.rounds.delete(round);
        resolve();
      };
      const timer = setTimeout(end, PATIENCE_MS);
      const round = { awaited: new Set(children.filter(({ state }) => state !== "starting")), end };
      this.rounds.add(round);
      for (const child of round.awaited) child.tell({ type: "report", isDetailed });
      if (round.awaited.size === 0) end();
    });
  }

  heardFrom(child: Child): void {
    for (const { awaited, end } of this.rounds) if (awaited.delete(child) && awaited.size === 0) end();
  }

  bury(child: Child): void {
    add(this.ofEnded, child.report?.counters);
    this.heardFrom(child);
  }

  totals(children: readonly Child[]): Counters {
    return children.reduce((sum, { report }) => add(sum, report?.counters), { ...this.ofEnded });
  }
}
