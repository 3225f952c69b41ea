import { type BlobRef, comparePaths, sha256, type TreeEntry, treeFile } from '@formwork/core';
import { blobOf, digestOf, type Upload, uploadOf } from './digest.js';
import { FarmError } from './farm-error.js';
import { decode, encode, type Message } from './messages.js';

type Folder = Map<string, Folder | Exclude<TreeEntry, { type: 'directory' }>>;

/** The entries, in any order, as canonical Directory messages. `blobs` has those and every file. */
export function encodeTree(entries: Iterable<TreeEntry>): { root: BlobRef; blobs: Upload[] } {
  const folders = new Map<string, Folder>([['', new Map()]]);
  const insert = (path: string, node: Folder | Exclude<TreeEntry, { type: 'directory' }>) => {
    const slash = path.lastIndexOf('/');
    folderAt(path.slice(0, Math.max(0, slash))).set(path.slice(slash + 1), node);
  };
  const folderAt = (path: string): Folder => {
    let folder = folders.get(path);
    if (!folder) {
      folders.set(path, (folder = new Map()));
      insert(path, folder);
    }
    return folder;
  };
  for (const entry of entries) {
    if (entry.type === 'directory') folderAt(entry.path);
    else insert(entry.path, entry);
  }

  const blobs: Upload[] = [];
  const seal = (folder: Folder): BlobRef => {
    const [files, directories, symlinks] = [[], [], []] as [object[], object[], object[]];
    for (const name of [...folder.keys()].sort(comparePaths)) {
      const node = folder.get(name)!;
      if (node instanceof Map) directories.push({ name, digest: digestOf(seal(node)) });
      else if (node.type === 'link') symlinks.push({ name, target: node.target });
      else {
        files.push({ name, digest: digestOf(node), isExecutable: node.executable });
        blobs.push(node);
      }
    }
    const blob = uploadOf(encode('Directory', { files, directories, symlinks }));
    blobs.push(blob);
    return blob;
  };
  return { root: seal(folderAt('')), blobs };
}

// A directory may be named many times, so a small message can stand for an endless tree.
const mostEntries = 2_000_000;
const longestPath = 8192;

/** The files and empty directories of a Tree message, unsorted. */
export function decodeTree(bytes: Buffer): TreeEntry[] {
  const refuse = (problem: string): never => {
    throw new FarmError(`the tree of outputs that it sent ${problem}`);
  };
  const parse = <N extends 'Tree' | 'Directory'>(name: N, data: Buffer) => {
    try {
      return decode(name, data);
    } catch {
      return refuse('is malformed');
    }
  };
  const { root, children } = parse('Tree', bytes);
  const directories = new Map(children.map((child) => [sha256(child), parse('Directory', child)]));
  const found: TreeEntry[] = [];
  const pending: [string, Message<'Directory'>][] = [['', parse('Directory', Buffer.from(root))]];
  for (let entries = 0; pending.length > 0;) {
    const [prefix, directory] = pending.pop()!;
    const names = new Set<string>();
    const pathOf = (name: string) => {
      if (/^\.{0,2}$|[/\0]/.test(name) || names.has(name)) refuse(`has the name ${JSON.stringify(name)}`);
      if (++entries > mostEntries || prefix.length > longestPath) refuse('is too large');
      names.add(name);
      return prefix + name;
    };
    // The launcher has read through every link, or put it in its manifest.
    for (const { name } of directory.symlinks) refuse(`has a link at ${JSON.stringify(prefix + name)}`);
    for (const { name, digest } of directory.files) {
      found.push(treeFile(pathOf(name), blobOf(digest)));
    }
    for (const { name, digest } of directory.directories) {
      const [path, blob] = [pathOf(name), blobOf(digest)];
      if (blob.size === 0) found.push({ type: 'directory', path });
      else pending.push([`${path}/`, directories.get(blob.sha256) ?? refuse('is incomplete')]);
    }
  }
  return found;
}
