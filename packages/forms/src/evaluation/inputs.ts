import {
  ACTION_ROOT,
  BuildError,
  entryContent,
  findNesting,
  type Place,
  sortTree,
  type Tree,
  treeDigest,
  type TreeEntry,
} from '@formwork/core';
import type { Anonymous } from './piece.js';
import { inputsDirectory } from '../syntax/variables.js';

/** Who put something in the function's directory. */
export interface Writer {
  what: string;
  place: Place | undefined;
}

function conflict(message: string, writer: Writer, other: Writer, hint: string): never {
  throw new BuildError({
    message,
    location: writer.place?.(),
    related: [{ message: 'the other command', location: other.place?.() }],
    hint,
  });
}

export const joinPath = (directory: string, path: string) =>
  directory === '.' ? path : `${directory}/${path}`;

/** The rules on overlapping outputs that can be checked before anything is built. */
export class Claims {
  private readonly files = new Map<string, Writer>();
  private readonly directories = new Map<string, Writer>();
  /** For each directory above a claimed one, one that is claimed under it. */
  private readonly above = new Map<string, string>();

  file(path: string, writer: Writer): void {
    const other = this.files.get(path);
    if (other) conflict(`two commands write the file ${path}`, writer, other, 'Give each a path of its own.');
    this.files.set(path, writer);
  }

  /** For the get commands; any number of install-object commands may share a directory. */
  directory(path: string, writer: Writer): void {
    const parts = path === '.' ? [] : path.split('/');
    const parents = parts.map((_, depth) => parts.slice(0, depth).join('/') || '.');
    const other = [...parents, path].find((each) => this.directories.has(each)) ?? this.above.get(path);
    if (other !== undefined) {
      const message =
        other === path
          ? `two commands write the directory ${path}`
          : `the directories ${other} and ${path} overlap`;
      conflict(
        message,
        writer,
        this.directories.get(other)!,
        'Give each its own directory, or use install-object, which can share one.',
      );
    }
    this.directories.set(path, writer);
    for (const parent of parents) this.above.set(parent, path);
  }
}

/** Gathers a tree from several commands, none of which may write over another. */
export class Inputs {
  private readonly entries = new Map<string, [TreeEntry, Writer]>();
  private readonly mounted = new Map<string, string>();
  /** The directories that must exist, even if empty. */
  readonly directories = new Set<string>();
  /** Of public dependencies, the paths that come from verbatim values. */
  readonly verbatim = new Set<string>();

  /** `mayRepeat` allows the very same content again, as when two objects have a public dependency in common. */
  add(entry: TreeEntry, writer: Writer, mayRepeat: boolean | ((other: Writer) => boolean) = false): void {
    const [known, other] = this.entries.get(entry.path) ?? [];
    if (known && other) {
      const allowed =
        known.type === 'directory' || (typeof mayRepeat === 'function' ? mayRepeat(other) : mayRepeat);
      if (allowed && entryContent(known) === entryContent(entry)) return;
      conflict(
        `two commands write the file ${entry.path}`,
        writer,
        other,
        'Leave one out with -x GLOB, or use another directory.',
      );
    }
    this.entries.set(entry.path, [entry, writer]);
  }

  addTree(directory: string, tree: Tree, writer: Writer, mayRepeat?: Parameters<Inputs['add']>[2]): void {
    if (tree.length === 0 && directory !== '.') this.directories.add(directory);
    for (const entry of tree)
      this.add({ ...entry, path: joinPath(directory, entry.path) }, writer, mayRepeat);
  }

  /**
   * Gives an anonymous file or directory its path. Relative ones are numbered in order of use and not named
   * after their content, so that a tool that records the path makes the same output from an equivalent input.
   */
  mount({ tree, name, absolute, what }: Anonymous): string {
    const digest = treeDigest(tree);
    const key = absolute ? `/${digest}` : digest;
    let directory = this.mounted.get(key);
    if (directory === undefined) {
      directory = `${inputsDirectory}/${absolute ? digest : this.mounted.size + 1}`;
      this.mounted.set(key, directory);
      this.addTree(directory, tree, { what, place: undefined });
    }
    return (absolute ? `${ACTION_ROOT}/` : '') + directory + (name ? `/${name}` : '');
  }

  has(path: string): boolean {
    return this.entries.has(path);
  }

  source(path: string): string | undefined {
    return this.entries.get(path)?.[1].what;
  }

  tree(): Tree {
    const tree = sortTree([...this.entries.values()].map(([entry]) => entry));
    const directories = [...this.directories].map((path): TreeEntry => ({ type: 'directory', path }));
    const [inner, outer] = findNesting([...tree, ...directories]) ?? [];
    if (!inner || !outer) return tree;
    const writer = this.entries.get(outer.path)![1];
    const message = `${outer.path} is written as a file, but ${inner.path} needs it to be a directory`;
    return conflict(
      message,
      writer,
      this.entries.get(inner.path)?.[1] ?? writer,
      'Give each a path of its own.',
    );
  }
}
