/** Gives Node's streams the turns that the native loop has: all that was read is acted on after one `beginTurn`. */
export class Turns {
  private tasks: (() => void)[] = [];
  private sends: (() => void)[] = [];
  private isScheduled = false;

  constructor(private readonly beginTurn: () => void) {}

  later(task: () => void): void {
    this.tasks.push(task);
    this.schedule();
  }

  /** Sends wait for all the tasks, so that neither kind of code drives the other out of the processor's caches. */
  last(send: () => void): void {
    this.sends.push(send);
    this.schedule();
  }

  private schedule(): void {
    if (!this.isScheduled) setImmediate(this.run);
    this.isScheduled = true;
  }

  private readonly run = (): void => {
    const { tasks } = this;
    this.tasks = [];
    this.beginTurn();
    for (const task of tasks) task();
    const { sends } = this;
    this.sends = [];
    for (const send of sends) send();
    this.isScheduled = false;
    if (this.tasks.length + this.sends.length > 0) this.schedule();
  };
}
