import type { BlobRef, Store, Tree, TreeFile, Value } from '@formwork/core';

export {
  maxEntries,
  maxPathLength,
  freeExpansion,
  maxExpansionRatio,
  maxDirectoryAssetFiles,
  maxDirectoryAssetBytes,
} from './format/limits.js';
export { foreseeExtraction } from './reading/foresight.js';
export { checkLinks, findFile } from './format/links.js';

/** Whether these bytes, at least the first four of a file, start a zip. */
export function hasZipHeader(firstBytes: Uint8Array): boolean {
  const [p, k, kind, version] = firstBytes;
  return p === 0x50 && k === 0x4b && ((kind === 3 && version === 4) || (kind === 5 && version === 6));
}

/** Whether the blob ends as a zip does, whatever it starts with. An executable jar has no zip header. */
export async function containsZip(store: Store, blob: BlobRef): Promise<boolean> {
  return (await import('./reading/extraction.js')).containsZip(store, blob);
}

/**
 * The tree as a zip whose bytes depend on nothing but its paths and contents. A `verbatim` zip also has the
 * executable bits, takes any name and any link, and is marked so that `openZip` gives the same tree back.
 */
export async function zipTree(store: Store, tree: Tree, options?: { verbatim?: boolean }): Promise<BlobRef> {
  return (await import('./writing/tree-zip.js')).zipTree(store, tree, options?.verbatim ?? false);
}

/** The zip that stands for a local directory in a bundle, byte for byte as dk0 writes it. */
export async function zipDirectoryAsset(store: Store, tree: readonly TreeFile[]): Promise<BlobRef> {
  return (await import('./writing/directory-asset.js')).zipDirectoryAsset(store, tree);
}

/**
 * Puts a zip's files in the store. With `member`, a normalized path, the tree has just that file,
 * with links read through, or is empty if there is no such file. The value is `verbatim` if the zip is.
 * With `modes`, any zip's executable bits are kept, and not only a verbatim one's.
 */
export async function openZip(
  store: Store,
  zip: BlobRef,
  options?: { member?: string; modes?: boolean },
): Promise<Extract<Value, { kind: 'tree' }>> {
  return (await import('./reading/extraction.js')).openZip(store, zip, options ?? {});
}

/** The tree of `openZip`. */
export async function extractZip(store: Store, zip: BlobRef, options?: { member?: string }): Promise<Tree> {
  return (await openZip(store, zip, options)).tree;
}

/** The normalized paths of a zip's files and links, sorted. */
export async function listZip(store: Store, zip: BlobRef): Promise<string[]> {
  return (await import('./reading/extraction.js')).listZip(store, zip);
}
