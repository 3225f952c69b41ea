// The part of a receipt that a changed build needs: every task, its dependencies and its result.
// Format: three 32-bit lengths, of the parts of `Index`; `tasks` and `edges` as 32-bit numbers; `keys` as
// JSON; then the results' JSON end to end.
import type { Receipt } from './receipt.js';
import { sameStamp, type Stamp } from '../system/stamp.js';

export interface Index<Numbers = Int32Array> {
  keys: string[];
  /** Four numbers a task: where its edges end, where its result ends, its actions, and 1 if it is transient. */
  tasks: Numbers;
  edges: Numbers;
}

/** The tasks of the last build, and which of them still hold. */
export class Memo {
  private readonly positions = new Map<string, number>();
  private readonly dirty: Uint8Array;
  private readonly seen = new Map<number, Map<string, number>>();

  private constructor(
    readonly previous: NonNullable<Receipt['previous']>,
    readonly index: Index,
    private readonly results: Buffer,
  ) {
    const { keys, tasks, edges } = index;
    this.dirty = new Uint8Array(keys.length);
    // Dependencies come before their dependents, so one pass carries changes to the top.
    for (let task = 0, edge = 0; task < keys.length; task++) {
      let dirty = tasks[task * 4 + 3]! | Number(previous.changed.has(task));
      for (const end = tasks[task * 4]!; edge < end; edge++) dirty |= this.dirty[edges[edge]!]!;
      this.dirty[task] = dirty;
      if (!dirty) this.positions.set(keys[task]!, task);
    }
  }

  static read({ previous }: Receipt): Memo | undefined {
    const bytes = previous?.readMemo();
    if (!previous || !bytes) return undefined;
    const [taskCount = 0, edgeCount = 0, keysLength = 0] = new Int32Array(bytes.buffer, 0, 3);
    const keysStart = (3 + taskCount + edgeCount) * 4;
    const index = {
      tasks: new Int32Array(bytes.buffer, 12, taskCount),
      edges: new Int32Array(bytes.buffer, 12 + taskCount * 4, edgeCount),
      keys: JSON.parse(bytes.toString('utf8', keysStart, keysStart + keysLength)) as string[],
    };
    return new Memo(previous, index, bytes.subarray(keysStart + keysLength));
  }

  /** The position of a task whose observations, and those of all below it, are unchanged. */
  clean(key: string): number | undefined {
    return this.positions.get(key);
  }

  /** Whether the task saw the file with this very stamp. */
  saw(task: number, path: string, stamp: Stamp): boolean {
    const { header, stamps } = this.previous;
    let offsets = this.seen.get(task);
    if (!offsets) {
      this.seen.set(task, (offsets = new Map()));
      for (let i = 0; i < header.paths.length; i++)
        if (stamps[i * 5 + 4] === task) offsets.set(header.paths[i]!, i * 5);
    }
    return sameStamp(stamp, stamps, offsets.get(path) ?? stamps.length);
  }

  /** The results of the tasks from `first` to `last`. That of a task whose result is not kept is empty. */
  result(first: number, last = first): Buffer {
    const { tasks } = this.index;
    return this.results.subarray(tasks[first * 4 - 3] ?? 0, tasks[last * 4 + 1]);
  }

  /** The clean tasks that `roots` stand on, themselves included. */
  below(roots: Iterable<number>): Uint8Array {
    const { keys, tasks, edges } = this.index;
    const kept = new Uint8Array(keys.length);
    for (const root of roots) kept[root] = 1;
    for (let task = keys.length - 1; task >= 0; task--) {
      if (!kept[task]) continue;
      for (let edge = tasks[task * 4 - 4] ?? 0; edge < tasks[task * 4]!; edge++) kept[edges[edge]!] = 1;
    }
    return kept;
  }
}
