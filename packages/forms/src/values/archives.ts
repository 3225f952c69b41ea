// Between a value's two shapes, bytes and tree. Each conversion is remembered in a trace.
import { closeSync, openSync, readSync } from 'node:fs';
import {
  type BlobRef,
  filesOf,
  type Task,
  traceKey,
  type Tree,
  treeDigest,
  type TreeFile,
  treeFile,
  type Value,
} from '@formwork/core';

export type TreeValue = Extract<Value, { kind: 'tree' }>;

const archive = () => import('@formwork/archive');
const blobOf = ({ sha256, size }: BlobRef): BlobRef => ({ sha256, size });
// Traces of version 1 are not read: some hold the modes of a tree that was zipped, which its zip does not have.
const unzipKey = (zip: BlobRef, member?: string) => traceKey('unzip 2', zip.sha256, member);

async function isZip({ build }: Task, blob: BlobRef): Promise<boolean> {
  const start = Buffer.alloc(4);
  const file = openSync(await build.store.file(blob), 'r');
  try {
    readSync(file, start);
  } finally {
    closeSync(file);
  }
  return (await archive()).hasZipHeader(start);
}

/**
 * A zip as a tree, or just one member of it. Undefined if the bytes are no zip. The value is `verbatim`
 * if the zip was made of a verbatim tree.
 */
export function openZip(task: Task, zip: BlobRef, member?: string): Promise<TreeValue | undefined> {
  return openIf(task, unzipKey(zip, member), () => isZip(task, zip), zip, member);
}

/** As `openZip`, for bytes that can only be meant as a zip. They may then have a prefix in place of the header. */
export async function openDemandedZip(
  task: Task,
  zip: BlobRef,
  member?: string,
): Promise<TreeValue | undefined> {
  const contains = async () => (await archive()).containsZip(task.build.store, zip);
  const key = traceKey('unzip after a prefix 1', zip.sha256, member);
  return (await openZip(task, zip, member)) ?? openIf(task, key, contains, zip, member);
}

function openIf(
  parent: Task,
  key: string,
  test: () => Promise<boolean>,
  zip: BlobRef,
  member: string | undefined,
): Promise<TreeValue | undefined> {
  const { traces, store } = parent.build;
  // Not a task: its errors would be reported without the place that asked for it.
  return parent.build.local(key, async (): Promise<TreeValue | undefined> => {
    const { tree, data } = await traces.remember(key, async () => {
      if (!(await test())) return { tree: [], data: 'no zip' };
      const opened = await (await archive()).openZip(store, zip, member === undefined ? {} : { member });
      return { tree: opened.tree, data: opened.verbatim ? 'verbatim' : 'plain' };
    });
    if (data === 'no zip') return undefined;
    return data === 'verbatim' ? { kind: 'tree', tree, verbatim: true } : { kind: 'tree', tree };
  });
}

/** The tree of `openZip`. */
export async function unzip(task: Task, zip: BlobRef, member?: string): Promise<Tree | undefined> {
  return (await openZip(task, zip, member))?.tree;
}

export async function listZip({ build }: Task, zip: BlobRef): Promise<string[]> {
  return (await archive()).listZip(build.store, zip);
}

export async function checkLinks(tree: Tree): Promise<void> {
  if (tree.some(({ type }) => type === 'link')) (await archive()).checkLinks(tree);
}

function rememberZip(
  task: Task,
  writer: string,
  tree: Tree,
  write: () => Promise<BlobRef>,
): Promise<BlobRef> {
  const key = traceKey(writer, treeDigest(tree));
  return task.build.local(key, async () => {
    const trace = await task.build.traces.remember(key, async () => ({
      tree: [treeFile('zip', await write())],
    }));
    return blobOf(filesOf(trace.tree)[0]!);
  });
}

/** A plain zip is often opened next, as a directory asset is, so this leaves the trace that opening it would. */
function rememberPlainZip(
  task: Task,
  writer: string,
  tree: Tree,
  write: () => Promise<BlobRef>,
): Promise<BlobRef> {
  return rememberZip(task, writer, tree, async () => {
    const zip = await write();
    const extracted = (await archive()).foreseeExtraction(tree, zip);
    if (extracted) await task.build.traces.write({ key: unzipKey(zip), tree: extracted, data: 'plain' });
    return zip;
  });
}

export async function asBlob(task: Task, value: Value): Promise<BlobRef> {
  if (value.kind === 'blob') return value.blob;
  const { tree, verbatim = false } = value;
  const write = async () => (await archive()).zipTree(task.build.store, tree, { verbatim });
  return verbatim
    ? rememberZip(task, 'verbatim zip 1', tree, write)
    : rememberPlainZip(task, 'zip 1', tree, write);
}

export function zipDirectory(task: Task, files: readonly TreeFile[]): Promise<BlobRef> {
  return rememberPlainZip(task, 'directory asset 1', files, async () =>
    (await archive()).zipDirectoryAsset(task.build.store, files),
  );
}

/** The value as a tree that says whether it is `verbatim`. Bytes that are no zip become the file `plainName`. */
export async function openValue(task: Task, value: Value, plainName = 'OBJECT'): Promise<TreeValue> {
  if (value.kind === 'tree') return value;
  const opened = await openZip(task, value.blob);
  if (opened) return opened;
  const tree = [treeFile(plainName, value.blob, value.executable)];
  return value.verbatim ? { kind: 'tree', tree, verbatim: true } : { kind: 'tree', tree };
}

/** The tree of `openValue`. */
export async function asTree(task: Task, value: Value, plainName?: string): Promise<Tree> {
  return (await openValue(task, value, plainName)).tree;
}
