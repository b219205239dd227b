/** Gives Node's streams the turns that the native loop has: all that was read is acted on after one `beginTurn`. */
export class Turns {
  private tasks: (() => void)[] = [];

  constructor(private readonly beginTurn: () => void) {}

  later(task: () => void): void {
    if (this.tasks.push(task) === 1) setImmediate(this.run);
  }

  private readonly run = (): void => {
    const { tasks } = this;
    this.tasks = [];
    this.beginTurn();
    for (const task of tasks) task();
  };
}
