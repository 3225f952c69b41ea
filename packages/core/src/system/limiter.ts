interface Waiter {
  wake(): void;
  rank: number;
}

/** Lets a fixed number of jobs run at once: the lowest rank first, and within a rank the first to come. */
export class Limiter {
  // Sorted, and taken from `first` on, because shifting an array of ten thousand waiters is quadratic.
  private waiters: Waiter[] = [];
  private first = 0;

  constructor(private free: number) {}

  acquire(rank = 0): Promise<void> | undefined {
    if (this.free-- > 0) return undefined;
    let [low, high] = [this.first, this.waiters.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.waiters[middle]!.rank > rank) high = middle;
      else low = middle + 1;
    }
    return new Promise((wake) => this.waiters.splice(low, 0, { wake, rank }));
  }

  release(): void {
    this.free++;
    this.waiters[this.first++]?.wake();
    if (this.first >= this.waiters.length) [this.waiters, this.first] = [[], 0];
  }

  async run<T>(job: () => Promise<T>): Promise<T> {
    await this.acquire();
    try {
      return await job();
    } finally {
      this.release();
    }
  }
}

/** Like `Promise.all`, but waits for all the work before it throws, so that none is left running. */
export async function settleAll<T>(work: readonly (T | Promise<T>)[]): Promise<T[]> {
  if (work.length === 1) return [await work[0]!];
  const results = await Promise.allSettled(work);
  const failures = results.filter((result) => result.status === 'rejected');
  const real = failures.find(({ reason }) => (reason as Error | undefined)?.name !== 'Cancelled');
  if (failures.length > 0) throw (real ?? failures[0]!).reason;
  return results.map((result) => (result as PromiseFulfilledResult<T>).value);
}
