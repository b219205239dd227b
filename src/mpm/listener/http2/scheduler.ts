import type { Priority } from "../../../http/http2/priority.js";

export interface Scheduled {
  readonly id: number;
  readonly priority: Priority;
  isScheduled: boolean;
}

/**
 * Chooses among the streams that have content ready (RFC 9218 §10). The most urgent go first. Those of one urgency take
 * turns, except that the turn of one that is not incremental goes to the oldest such, which so arrives whole soonest.
 */
export class Scheduler<Stream extends Scheduled> {
  /** In the order of their turns. */
  private readonly queue: Stream[] = [];

  get isEmpty(): boolean {
    return this.queue.length === 0;
  }

  add(stream: Stream): void {
    if (!stream.isScheduled) this.queue.push(stream);
    stream.isScheduled = true;
  }

  remove(stream: Stream): void {
    if (stream.isScheduled) this.queue.splice(this.queue.indexOf(stream), 1);
    stream.isScheduled = false;
  }

  /** Takes it out of the queue, which must not be empty. */
  next(): Stream {
    const { queue } = this;
    let due = queue[0] as Stream;
    for (const stream of queue) if (stream.priority.urgency < due.priority.urgency) due = stream;
    let chosen = due;
    if (!due.priority.isIncremental) {
      for (const stream of queue) {
        const { urgency, isIncremental } = stream.priority;
        if (urgency === due.priority.urgency && !isIncremental && stream.id < chosen.id) chosen = stream;
      }
    }
    this.remove(due);
    if (chosen !== due) queue[queue.indexOf(chosen)] = due;
    due.isScheduled = true;
    chosen.isScheduled = false;
    return chosen;
  }
}
