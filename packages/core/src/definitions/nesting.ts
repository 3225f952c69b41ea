import type { Task } from '../contract/task.js';

const depths = new WeakMap<Task, number>();

/**
 * Counts `task` as one that answers a request, and returns how many such it lies within, itself included.
 * Requests can differ for ever, as with `n + 1`, and then there is no cycle to find: only a limit stops them.
 */
export function enterRequest(task: Task): number {
  const between: Task[] = [];
  let above = task.asker;
  for (; above && !depths.has(above); above = above.asker) between.push(above);
  const depth = above ? depths.get(above)! : 0;
  for (const each of between) depths.set(each, depth);
  depths.set(task, depth + 1);
  return depth + 1;
}
