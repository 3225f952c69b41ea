/** Tasks started between two turns of the event loop, in which functions that have ended are noticed. */
const batch = 32;

/** Says when each task may start. The newest go first, so the graph is walked depth first and functions start early. */
export class StartQueue {
  private readonly stack: (() => void)[] = [];
  /** Those that came since the last turn. Among themselves they keep their order. */
  private arrived: (() => void)[] = [];
  /** The deepest last. */
  private readonly nested: { depth: number; start: () => void }[] = [];
  private draining = false;

  constructor(private readonly isBacklogged: () => boolean) {}

  turn(): Promise<void> {
    return new Promise((start) => {
      this.arrived.push(start);
      this.resume();
    });
  }

  /** Comes when no task can start and no deeper request waits. */
  nestedTurn(depth: number): Promise<void> {
    return new Promise((start) => {
      const { nested } = this;
      nested.splice(nested.findLastIndex((each) => each.depth <= depth) + 1, 0, { depth, start });
      this.resume();
    });
  }

  /** Call it when the backlog has cleared. */
  resume(): void {
    if (this.draining || this.stack.length + this.arrived.length + this.nested.length === 0) return;
    this.draining = true;
    setImmediate(() => this.drain());
  }

  private drain(): void {
    // Evaluating far ahead of the functions would only fill the memory with actions that wait.
    if (this.isBacklogged()) return void (this.draining = false);
    for (const start of this.arrived.reverse()) this.stack.push(start);
    this.arrived = [];
    if (this.stack.length === 0) this.nested.pop()?.start();
    for (let started = 0; started < batch; started++) this.stack.pop()?.();
    this.draining = this.stack.length + this.nested.length > 0;
    if (this.draining) setImmediate(() => this.drain());
  }
}
