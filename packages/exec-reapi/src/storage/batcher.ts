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
    private readonly capacity: number,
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
      while (count < this.queue.length && (total += this.queue[count]!.size) <= this.capacity) count++;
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

/** What one blob adds to a batch beside its bytes: a digest, a status and their framing. */
export const entryOverhead = 128;

/** Servers count the whole message against their limit, and gRPC has one of its own at 4 MiB. */
export function batchCapacity(advertised: number): number {
  return Math.min(advertised > 0 ? advertised : Infinity, 4 << 20) - 1024;
}

/** A larger blob is streamed, so that it holds up no others and is never in memory whole. */
export function fitsBatch(size: number, capacity: number): boolean {
  return size + entryOverhead <= Math.min(capacity, 1 << 20);
}
