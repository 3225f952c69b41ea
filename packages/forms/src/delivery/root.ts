// The way to a destination, which may lead through links of the user's, but through none that a value brought.
import fs from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { lstatIfAny, statIfAny, type Task } from '@formwork/core';
import { Destination, inTheWay } from './destination.js';
import { describes } from './record.js';

/** The path and the directories above it, outermost first. */
const stepsTo = (path: string): string[] => (path === dirname(path) ? [] : [...stepsTo(dirname(path)), path]);

/** Returns the links on the way. An archive unpacked into `out` must not decide where `out/next` is. */
export function checkWayTo(task: Task, path: string): string[] {
  const links = [];
  for (const step of stepsTo(path)) {
    const stats = lstatIfAny(step);
    if (!stats?.isSymbolicLink()) continue;
    if (!statIfAny(step)) inTheWay(path, `${step} is a link that leads nowhere`);
    const parent = new Destination(task, fs.realpathSync.native(dirname(step)));
    const occupant = { stats, content: `-> ${fs.readlinkSync(step)}` };
    for (const { entry } of parent.claims(basename(step))) {
      if (entry.standing === 'found' || !describes(entry, occupant)) continue;
      const deliveredTo = parent.full(basename(step)).slice(0, -entry.path.length);
      if (!join(fs.realpathSync.native(step), sep).startsWith(deliveredTo))
        inTheWay(path, `${step} is a link from an earlier delivery, and leads outside ${deliveredTo}`);
    }
    links.push(step);
  }
  return links;
}

/** Returns its real path, and the directories that had to be made, as `.`, `..` and so on. */
export function makeRoot(task: Task, path: string): [root: string, made: string[]] {
  for (const link of checkWayTo(task, path)) task.lstat(link);
  if (statIfAny(path)?.isDirectory() === false) inTheWay(path, 'it is a file, and -d needs a directory');
  const first = fs.mkdirSync(path, { recursive: true });
  task.stat(path);
  const made = stepsTo(path).filter((step) => first && step.length >= resolve(first).length);
  return [fs.realpathSync.native(path), made.map((_, up) => Array(up).fill('..').join('/') || '.')];
}
