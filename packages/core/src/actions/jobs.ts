import { Limiter } from '../system/limiter.js';

/** The jobs that `-j` allows. A step holds one while it runs on this machine. */
export class Jobs {
  private readonly limiter: Limiter;
  private queued = 0;

  /** `onRoom` is called whenever a step leaves a queue that is not `backlogged`. */
  constructor(
    private readonly count: number,
    private readonly onRoom: () => void,
  ) {
    this.limiter = new Limiter(count);
  }

  /** Enough steps wait to keep every job busy for a while. */
  get backlogged(): boolean {
    return this.queued > 256 + 4 * this.count;
  }

  /** The lowest rank goes first. */
  async acquire(rank: number): Promise<void> {
    this.queued++;
    await this.limiter.acquire(rank);
    this.queued--;
    if (!this.backlogged) this.onRoom();
  }

  release(): void {
    this.limiter.release();
  }

  /** For one step that holds a job: a function that lends the job out for as long as any `work` goes on. */
  lender(): <T>(work: () => Promise<T>) => Promise<T> {
    let borrowers = 0;
    return async (work) => {
      if (borrowers++ === 0) this.limiter.release();
      try {
        return await work();
      } finally {
        if (--borrowers === 0) await this.limiter.acquire();
      }
    };
  }
}
