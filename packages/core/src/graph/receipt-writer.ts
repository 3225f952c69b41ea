import { writeAtomically } from '../system/atomic.js';
import type { Index, Memo } from './memo.js';
import type { Observations } from './observer.js';
import {
  checksum,
  memoChecksum,
  padded,
  prefixLength,
  type Receipt,
  type ReceiptHeader,
  receiptVersion,
} from './receipt.js';
import { sameStamp, type Stamp } from '../system/stamp.js';
import type { Task } from '../contract/task.js';

/** A file that the build edited without changing what `task` made of it. */
export interface Restamp {
  task: string;
  path: string;
  before: Stamp;
  after: Stamp;
}

/** Gathers the next receipt from what still holds of the last one and the tasks that were evaluated. */
export class ReceiptWriter {
  private readonly index: Index<number[]> = { keys: [], tasks: [], edges: [] };
  private readonly results: Buffer[] = [];
  private newResults = '';
  private resultsLength = 0;
  private readonly carried: number;
  private readonly stamps: number[] = [];
  private readonly header: Omit<ReceiptHeader, 'key' | 'variables'> = { actions: 0, paths: [], listings: [] };
  private readonly variables = new Map<string, ReceiptHeader['variables'][number]>();

  /** `finished` is in the order of completion, so dependencies come first. */
  constructor(
    finished: readonly Task[],
    memo: Memo | undefined,
    private readonly restamps: readonly Restamp[],
  ) {
    const moved = memo ? this.carryOver(memo, finished) : undefined;
    this.carried = this.index.keys.length;
    const positions = new Map<Task, number>();
    for (const task of finished) {
      const old = memo?.clean(task.key);
      let position = old === undefined ? -1 : moved![old]!;
      // A task that was both carried over and evaluated keeps both sets of observations: they differ
      // only if something changed during this build, and then the next build must notice.
      if (position < 0) {
        for (const dependency of task.dependencies ?? []) this.index.edges.push(positions.get(dependency)!);
        const result = JSON.stringify(task.persist ? task.result : task.note) ?? '';
        this.newResults += result;
        position = this.add(task.key, Buffer.byteLength(result), task.actions, task.transient);
      }
      positions.set(task, position);
      this.observe(position, task.observed);
    }
  }

  get actions(): number {
    return this.header.actions;
  }

  /** Its edges must have just been added. */
  private add(key: string, resultLength: number, actions: number, transient: boolean): number {
    const { index } = this;
    index.tasks.push(index.edges.length, (this.resultsLength += resultLength), actions, Number(transient));
    this.header.actions += actions;
    return index.keys.push(key) - 1;
  }

  private carryOver(memo: Memo, finished: readonly Task[]): Int32Array {
    const { keys, tasks, edges } = memo.index;
    const kept = memo.below(finished.flatMap((task) => (task.reused ? [memo.clean(task.key)!] : [])));
    const moved = new Int32Array(keys.length).fill(-1);
    for (let task = 0, runStart = 0; task < keys.length; task++) {
      if (!kept[task]) {
        runStart = task + 1;
        continue;
      }
      for (let edge = task && tasks[task * 4 - 4]!; edge < tasks[task * 4]!; edge++)
        this.index.edges.push(moved[edges[edge]!]!);
      const resultLength = tasks[task * 4 + 1]! - (task && tasks[task * 4 - 3]!);
      moved[task] = this.add(keys[task]!, resultLength, tasks[task * 4 + 2]!, false);
      // The results of neighbours are copied as one.
      if (!kept[task + 1]) this.results.push(memo.result(runStart, task));
    }
    const { header, stamps } = memo.previous;
    header.paths.forEach((path, i) => {
      const owner = moved[stamps[i * 5 + 4]!] ?? -1;
      if (owner >= 0) this.stamp(owner, path, stamps, i * 5);
    });
    for (const [owner, listing] of header.listings) {
      if ((moved[owner] ?? -1) >= 0) this.header.listings.push([moved[owner]!, listing]);
    }
    for (const variable of header.variables) this.variables.set(variable[0], variable);
    return moved;
  }

  private stamp(owner: number, path: string, stamp: ArrayLike<number>, at = 0): void {
    for (const edit of this.restamps) {
      if (edit.path === path && edit.task === this.index.keys[owner] && sameStamp(edit.before, stamp, at)) {
        [stamp, at] = [edit.after, 0];
      }
    }
    this.header.paths.push(path);
    this.stamps.push(stamp[at]!, stamp[at + 1]!, stamp[at + 2]!, stamp[at + 3]!, owner);
  }

  /** Adds observations, leaving out those that the owner carried over. */
  observe(owner: number, observed: Observations | undefined): void {
    if (!observed) return;
    const known = owner >= 0 && owner < this.carried ? this.carriedBy(owner) : undefined;
    for (const [path, stamp] of observed.files) {
      if (!known?.has(`${path}\0${stamp.join()}`)) this.stamp(owner, path, stamp);
    }
    for (const listing of observed.listings) {
      if (!known?.has(JSON.stringify(listing))) this.header.listings.push([owner, listing]);
    }
    for (const variable of observed.variables) this.variables.set(variable[0], variable);
  }

  private carriedBy(owner: number): Set<string> {
    const { stamps, header } = this;
    const known = new Set(
      header.listings.flatMap(([by, each]) => (by === owner ? [JSON.stringify(each)] : [])),
    );
    for (let i = 0; i < header.paths.length; i++) {
      if (stamps[i * 5 + 4] === owner)
        known.add(`${header.paths[i]}\0${stamps.slice(i * 5, i * 5 + 4).join()}`);
    }
    return known;
  }

  write({ file, key }: Receipt): void {
    const header = Buffer.from(
      JSON.stringify({ ...this.header, key, variables: [...this.variables.values()] }),
    );
    const headerStart = prefixLength + this.stamps.length * 8;
    const front = Buffer.alloc(headerStart + padded(header.length));
    new Float64Array(front.buffer, prefixLength, this.stamps.length).set(this.stamps);
    front.set(header, headerStart);

    const { tasks, edges } = this.index;
    const keys = Buffer.from(JSON.stringify(this.index.keys));
    const numbers = new Int32Array(3 + tasks.length + edges.length);
    numbers.set([tasks.length, edges.length, keys.length]);
    numbers.set(tasks, 3);
    numbers.set(edges, 3 + tasks.length);
    // In pieces, since most of it is the last receipt's bytes, which need no copy.
    const memo = [new Uint8Array(numbers.buffer), keys, ...this.results, Buffer.from(this.newResults)];
    const memoLength = numbers.byteLength + keys.length + this.resultsLength;
    memo.push(Buffer.alloc(padded(memoLength) - memoLength));

    const sums = [checksum(front.subarray(prefixLength), header.length), memoChecksum(memo, memoLength)];
    new Uint32Array(front.buffer, 0, 6).set([
      receiptVersion,
      this.header.paths.length,
      header.length,
      memoLength,
      ...sums,
    ]);
    writeAtomically(file, [front, ...memo], 0o600);
  }
}
