import { delimiter, isAbsolute, posix } from 'node:path';
import { type Action, ACTION_ROOT, HOST_PATH } from '../model/action.js';
import { comparePaths, sortTree, type Tree, type TreeEntry } from '../model/tree.js';
import { windowsSpellings } from '../system/windows-command.js';

function entryAt(tree: Tree, path: string): TreeEntry | undefined {
  let [low, high] = [0, tree.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (comparePaths(tree[middle]!.path, path) < 0) low = middle + 1;
    else high = middle;
  }
  return tree[low]?.path === path ? tree[low] : undefined;
}

/** Where it cannot tell it says no, which only puts a program of the host's in the key needlessly. */
function isProgram(inputs: Tree, path: string, links = 0): boolean {
  const entry = entryAt(inputs, path);
  if (entry?.type !== 'link') return entry?.type === 'file' && entry.executable === true;
  if (links > 8 || entry.target.startsWith('/')) return false;
  return isProgram(inputs, posix.join(posix.dirname(path), entry.target), links + 1);
}

/** An action's `PATH`, in which directories of its own inputs may come before the host's. */
export class ActionPath {
  private readonly entries: { text: string; own?: string }[];
  private readonly inputs: Tree;

  constructor(action: Action) {
    const parcelled = action.parcels?.flatMap(({ path, programs }) =>
      programs.map((entry) => ({ ...entry, path: `${path}/${entry.path}` })),
    );
    this.inputs = parcelled ? sortTree([...action.inputs, ...parcelled]) : action.inputs;
    this.entries = (action.environment.PATH ?? '/usr/bin:/bin').split(delimiter).map((text) => {
      if (text.startsWith(ACTION_ROOT)) return { text, own: `.${text.slice(ACTION_ROOT.length)}` };
      if (isAbsolute(text) || text.includes(HOST_PATH)) return { text };
      return { text, own: `${action.directory ?? '.'}/${text}` };
    });
  }

  /** The host's directories; for a name, only those that come before an input of that name. */
  search(name?: string): string {
    const host: string[] = [];
    for (const { text, own } of this.entries) {
      if (own === undefined) host.push(text);
      else if (name !== undefined && this.holds(posix.join(own, name))) break;
    }
    return host.join(delimiter);
  }

  private holds(path: string): boolean {
    const paths = process.platform === 'win32' ? windowsSpellings(path) : [path];
    return paths.some((each) => isProgram(this.inputs, each));
  }
}
