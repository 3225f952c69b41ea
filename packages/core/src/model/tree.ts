import { BuildError, type Place } from './diagnostic.js';
import { sha256 } from './digest.js';

/** Bytes in the store. */
export interface BlobRef {
  sha256: string;
  size: number;
}

export interface TreeFile extends BlobRef {
  type: 'file';
  path: string;
  executable?: true;
}

/** Links and empty directories come only from archives made elsewhere. */
export type TreeEntry =
  TreeFile | { type: 'link'; path: string; target: string } | { type: 'directory'; path: string };

/** A directory as a manifest, sorted by path. Paths are relative, with `/` separators. */
export type Tree = readonly TreeEntry[];

/**
 * What a value shell command yields. A tree stands for its zip, which is made only on request. A `verbatim`
 * value says itself what is executable, so the specification's rules for names such as `bin/*` do not apply.
 */
export type Value =
  | { kind: 'blob'; blob: BlobRef; verbatim?: true; executable?: true }
  | { kind: 'tree'; tree: Tree; verbatim?: true };

/** The order of UTF-8 bytes, which differs from JavaScript's own for surrogate pairs. */
export function comparePaths(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return a.codePointAt(i)! - b.codePointAt(i)!;
  }
  return a.length - b.length;
}

export function sortTree(entries: readonly TreeEntry[]): Tree {
  return entries.toSorted((a, b) => comparePaths(a.path, b.path));
}

export function treeFile(path: string, blob: BlobRef, executable = false): TreeFile {
  const file: TreeFile = { type: 'file', path, sha256: blob.sha256, size: blob.size };
  if (executable) file.executable = true;
  return file;
}

export function filesOf(tree: Tree): TreeFile[] {
  return tree.filter((entry) => entry.type === 'file');
}

/** What is under `directory`, with paths relative to it. */
export function subtree(tree: Tree, directory: string): Tree {
  const prefix = `${directory}/`;
  return tree
    .filter(({ path }) => path.startsWith(prefix))
    .map((entry) => ({ ...entry, path: entry.path.slice(prefix.length) }));
}

/** All that distinguishes two entries at one path. */
export function entryContent(entry: TreeEntry): string {
  if (entry.type === 'file') return entry.executable ? `${entry.sha256}*` : entry.sha256;
  return entry.type === 'link' ? `-> ${entry.target}` : '/';
}

export function treeDigest(tree: Tree): string {
  return sha256(JSON.stringify(tree.map((entry) => [entry.path, entryContent(entry)])));
}

export function valueDigest(value: Value): string {
  return value.kind === 'blob' ? value.blob.sha256 : treeDigest(value.tree);
}

/** The first entry that lies under another that is not a directory, with that other. */
export function findNesting(tree: Tree): [TreeEntry, TreeEntry] | undefined {
  if (tree.length < 2) return undefined;
  const leaves = new Map(tree.filter(({ type }) => type !== 'directory').map((e) => [e.path, e]));
  for (const entry of tree) {
    for (let at = entry.path.indexOf('/'); at >= 0; at = entry.path.indexOf('/', at + 1)) {
      const above = leaves.get(entry.path.slice(0, at));
      if (above) return [entry, above];
    }
  }
  return undefined;
}

const plainPath = /^[\w+-][\w.+-]*(?:\/[\w+-][\w.+-]*)*$/;

/** A relative path without `.` and `..` parts; `.` for the directory itself; undefined if it leads outside. */
export function normalizeSubpath(path: string): string | undefined {
  if (plainPath.test(path)) return path;
  if (/^(?:[\\/]|[A-Za-z]:[\\/])|\0/.test(path)) return undefined;
  const parts: string[] = [];
  for (const part of path.split(/[\\/]/)) {
    if (part === '..') {
      if (parts.pop() === undefined) return undefined;
    } else if (part !== '.' && part !== '') parts.push(part);
  }
  return parts.join('/') || '.';
}

/** As `normalizeSubpath`, but a path that leads outside is an error about `what`. */
export function requireSubpath(path: string, what: string, place?: Place): string {
  const normal = normalizeSubpath(path);
  if (normal !== undefined) return normal;
  throw new BuildError({
    message: `${what} \`${path}\` leads outside its directory`,
    location: place?.(),
    hint: 'Use a relative path without `..`.',
  });
}
