// Finds the processes of a step, where /proc tells.
import { existsSync, readdirSync, readFileSync } from 'node:fs';

function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    // It has just ended, or is another user's.
    return '';
  }
}

/**
 * Those in the session of `leader`; daemons that have left it, but whose environment still has the step's private
 * `HOME` or `TMPDIR` under `root`; and all that descend from either.
 */
export function processesOf(leader: number, root: string): { pid: number; group: number }[] {
  const names = process.platform === 'linux' && existsSync('/proc') ? readdirSync('/proc') : [];
  const children = new Map<number, number[]>();
  const groups = new Map<number, number>();
  const found = new Set<number>();
  for (const pid of names.map(Number).filter((each) => each > 1)) {
    const stat = read(pid, 'stat');
    const [state, parent, group, session] = stat.slice(stat.lastIndexOf(')') + 2).split(' ', 4);
    if (stat === '' || state === 'Z') continue;
    groups.set(pid, Number(group));
    if (!children.get(Number(parent))?.push(pid)) children.set(Number(parent), [pid]);
    const isMarked = (setting: string) =>
      ['HOME', 'TMPDIR'].some((name) => setting.startsWith(`${name}=${root}/`));
    if (Number(session) === leader || read(pid, 'environ').split('\0').some(isMarked)) found.add(pid);
  }
  for (const pid of found) for (const child of children.get(pid) ?? []) found.add(child);
  return [...found].map((pid) => ({ pid, group: groups.get(pid)! }));
}
