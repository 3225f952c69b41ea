import { sha256 } from '@formwork/core';
import { mebibyte } from '../language/limits.js';

/** A script that has been handed this much data may compute for as long again. */
const bytesPerLimit = 2 * mebibyte;
const mostLimits = 30;
/** Less than this earns no time, or a loop that asks for trifles would never run out. */
const leastData = 1024;
/** A call to the host with the same arguments is free this often. */
const freeRepeats = 100;
const mostRemembered = 50_000;

/**
 * Returns a function that gives the milliseconds of computing since now. The processor's clock stands still
 * while the process is suspended or starved, but counts every thread; the wall clock bounds that.
 */
export function stopwatch(): () => number {
  const [wall, processor] = [performance.now(), process.cpuUsage()];
  return () => {
    const { user, system } = process.cpuUsage(processor);
    return Math.min(performance.now() - wall, (user + system) / 1000);
  };
}

/** How long each request of one session may compute: the limit, and more in proportion to the data it is given. */
export class Allowance {
  private spent = 0;
  private bytes = 0;
  private readonly data = new Set<string>();
  private readonly calls = new Map<string, number>();

  constructor(private readonly limit: number) {}

  get seconds(): number {
    return this.limit * Math.min(mostLimits, 1 + Math.floor(this.bytes / bytesPerLimit));
  }

  /** In milliseconds. */
  get left(): number {
    return this.seconds * 1000 - this.spent;
  }

  startRequest(): void {
    this.spent = 0;
    this.calls.clear();
  }

  spend(milliseconds: number): void {
    this.spent += milliseconds;
  }

  /** Notes what the host gives the script, such as the files of a glob. The same data counts once. */
  received(message: Buffer): void {
    if (message.length < leastData || this.bytes > mostLimits * bytesPerLimit) return;
    const digest = sha256(message);
    if (!this.data.has(digest)) this.bytes += message.length;
    this.data.add(digest);
  }

  /** Notes a call to the host, and says whether its time is the host's own. It is not in a loop that only repeats it. */
  isFree(call: Buffer): boolean {
    const key = call.length > 100 ? sha256(call) : call.toString('latin1');
    const count = this.calls.get(key) ?? 0;
    if (this.calls.size >= mostRemembered) this.calls.clear();
    this.calls.set(key, count + 1);
    return count < freeRepeats;
  }
}
