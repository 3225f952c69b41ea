// Keeps the jobs busy when many small steps wait. A step takes its job only for its commands: some are laid out
// beforehand, so that a job never waits for that, and their results are collected afterwards.
//
// That is done for several steps at a time. Between two steps, a compiler has emptied the processor's caches, and
// the same work then takes twice as long as it does in a loop.
import type { Action } from '../model/action.js';
import { Limiter } from '../system/limiter.js';
import { manyInputs } from '../workspace/step-directory.js';

const batch = 12;
/** In milliseconds, how long a result may lie uncollected. */
const longestPause = 250;
/** Each step on the conveyor has a directory of its own. */
const mostBytes = 4 << 20;

export class Conveyor {
  private readonly places: Limiter;
  /** The steps that have a place, and whose commands have not ended. */
  private unfinished = 0;
  private paused: (() => void)[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly jobs: number) {
    this.places = new Limiter(2 * jobs + batch);
  }

  /** A pipe lends its job and a timeout counts from the start, so those need the job throughout. */
  static suits({ pipes, timeout, workspace, inputs, parcels }: Action): boolean {
    if (pipes?.length || timeout !== undefined || workspace || parcels || inputs.length >= manyInputs)
      return false;
    return inputs.reduce((sum, entry) => sum + (entry.type === 'file' ? entry.size : 0), 0) <= mostBytes;
  }

  /** Waits for a place. Call `pause` once the commands have succeeded, and `leave` at the end in any case. */
  async enter(rank: number): Promise<{ pause(): Promise<void>; leave(): void }> {
    await this.places.acquire(rank);
    this.unfinished++;
    let isFinished = false;
    const finish = () => {
      if (!isFinished) this.unfinished--;
      isFinished = true;
      if (this.unfinished <= 2 * this.jobs) this.resume();
    };
    return {
      pause: () =>
        new Promise((resume) => {
          this.paused.push(resume);
          this.timer ??= setTimeout(() => this.resume(), longestPause);
          finish();
        }),
      leave: () => {
        if (!isFinished) finish();
        this.places.release();
      },
    };
  }

  private resume(): void {
    const { paused } = this;
    clearTimeout(this.timer);
    [this.paused, this.timer] = [[], undefined];
    // Once the step that has taken over the job has started.
    if (paused.length > 0) setImmediate(() => paused.forEach((each) => each()));
  }
}
