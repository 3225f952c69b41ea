import { type BlobRef, filesOf, sortTree, type Tree, treeFile } from '@formwork/core';
import { maxEntries, maxExpansion, maxPathLength } from '../format/limits.js';

/**
 * What the plain zip that was just made of `tree` extracts to, without reading it. That is not `tree`
 * itself, since such a zip has no modes. Undefined wherever extraction might refuse or alter an entry.
 */
export function foreseeExtraction(tree: Tree, zip: BlobRef): Tree | undefined {
  const files = filesOf(tree);
  const certain =
    files.length === tree.length &&
    files.length <= maxEntries &&
    files.every(({ path }) => Buffer.byteLength(`./${path}`) <= maxPathLength) &&
    files.reduce((sum, { size }) => sum + size, 0) <= maxExpansion(zip.size);
  return certain ? sortTree(files.map((file) => treeFile(file.path, file))) : undefined;
}
