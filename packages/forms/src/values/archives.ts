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

const archive = () => import('@formwork/archive');
const blobOf = ({ sha256, size }: BlobRef): BlobRef => ({ sha256, size });
const unzipKey = (zip: BlobRef, member?: string) => traceKey('unzip 1', zip.sha256, member);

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

/** The content of a zip, or just one member of it. Undefined if the bytes are no zip. */
export function unzip(parent: Task, zip: BlobRef, member?: string): Promise<Tree | undefined> {
  const key = unzipKey(zip, member);
  const { traces, store } = parent.build;
  // Not a task: its errors would be reported without the place that asked for it.
  return parent.build.local(key, async () => {
    const trace = await traces.remember(key, async () => {
      if (!(await isZip(parent, zip))) return { tree: [], data: false };
      return { tree: await (await archive()).extractZip(store, zip, member === undefined ? {} : { member }) };
    });
    return trace.data === false ? undefined : trace.tree;
  });
}

export async function listZip({ build }: Task, zip: BlobRef): Promise<string[]> {
  return (await archive()).listZip(build.store, zip);
}

export async function checkLinks(tree: Tree): Promise<void> {
  if (tree.some(({ type }) => type === 'link')) (await archive()).checkLinks(tree);
}

function zipWith(task: Task, writer: string, tree: Tree, write: () => Promise<BlobRef>): Promise<BlobRef> {
  const key = traceKey(writer, treeDigest(tree));
  return task.build.local(key, async () => {
    const trace = await task.build.traces.remember(key, async () => {
      const zip = await write();
      await task.build.traces.write({ key: unzipKey(zip), tree });
      return { tree: [treeFile('zip', zip)] };
    });
    return blobOf(filesOf(trace.tree)[0]!);
  });
}

export async function asBlob(task: Task, value: Value): Promise<BlobRef> {
  if (value.kind === 'blob') return value.blob;
  return zipWith(task, 'zip 1', value.tree, async () =>
    (await archive()).zipTree(task.build.store, value.tree),
  );
}

export function zipDirectory(task: Task, files: readonly TreeFile[]): Promise<BlobRef> {
  return zipWith(task, 'directory asset 1', files, async () =>
    (await archive()).zipDirectoryAsset(task.build.store, files),
  );
}

export async function asTree(task: Task, value: Value, plainName = 'OBJECT'): Promise<Tree> {
  return value.kind === 'tree'
    ? value.tree
    : ((await unzip(task, value.blob)) ?? [treeFile(plainName, value.blob)]);
}
