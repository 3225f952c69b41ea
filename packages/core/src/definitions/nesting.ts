// Requests can differ for ever, as with `n + 1`, and then there is no cycle to find: only a limit stops them.
import type { Build } from '../contract/build.js';
import type { Task } from '../contract/task.js';
import { Cancelled } from '../model/diagnostic.js';
import type { Scheduler } from '../tasks/scheduler.js';

/** Deeper requests start deepest first. Level by level, two requests in each would never reach the limit. */
const shallow = 4;

const depths = new WeakMap<Task, number>();
const overrun = new WeakSet<Build>();

/**
 * Counts `task` as one that answers a request, and waits for its turn. False if it lies within `limit` others,
 * and then the caller must fail.
 */
export async function enterRequest(task: Task, limit: number): Promise<boolean> {
  const { build } = task;
  const depth = enter(task);
  if (depth > shallow) {
    await (build.scheduler as Scheduler).queue.nestedTurn(depth);
    build.checkCancelled();
    // Even with --keep-going, since the other branches may be endless too.
    if (overrun.has(build)) throw new Cancelled('another request lay too deep');
  }
  if (depth > limit) overrun.add(build);
  return depth <= limit;
}

/** How many requests the task lies within, itself included. */
function enter(task: Task): number {
  const between: Task[] = [];
  let above = task.asker;
  for (; above && !depths.has(above); above = above.asker) {
    between.push(above);
    // A task that ran before it was asked for may be asked for from below, so askers can form a circle.
    depths.set(above, 0);
  }
  const depth = above ? depths.get(above)! : 0;
  for (const each of between) depths.set(each, depth);
  depths.set(task, depth + 1);
  return depth + 1;
}
