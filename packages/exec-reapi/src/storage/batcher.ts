interface Waiting<Item, Answer> {
  item: Item;
  size: number;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/**
 * Joins the requests of many actions into few calls. Only so many calls are out at once, so the busier
 * the build, the fuller each one is.
 */
export class Batcher<Item, Answer> {
  private readonly queue: Waiting<Item, Answer>[] = [];
  private free = 8;
  private scheduled = false;

  constructor(
    private readonly limit: { readonly bytes: number },
    /** Returns an answer for each item, in order. */
    private readonly send: (items: Item[]) => Promise<Answer[]>,
  ) {}

  add(item: Item, size: number): Promise<Answer> {
    this.schedule();
    return new Promise((resolve, reject) => this.queue.push({ item, size, resolve, reject }));
  }

  private schedule(): void {
    if (!this.scheduled) setImmediate(() => this.flush());
    this.scheduled = true;
  }

  private flush(): void {
    this.scheduled = false;
    while (this.free > 0 && this.queue.length > 0) {
      let [count, total] = [1, this.queue[0]!.size];
      while (count < this.queue.length && (total += this.queue[count]!.size) <= this.limit.bytes) count++;
      void this.dispatch(this.queue.splice(0, count));
    }
  }

  private async dispatch(batch: Waiting<Item, Answer>[]): Promise<void> {
    this.free--;
    try {
      const answers = await this.send(batch.map(({ item }) => item));
      batch.forEach(({ resolve }, index) => resolve(answers[index]!));
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    this.free++;
    this.schedule();
  }
}
