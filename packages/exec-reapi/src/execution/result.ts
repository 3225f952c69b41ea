import { sortTree, type TreeFile, treeFile } from '@formwork/core';
import { blobOf } from '../protocol/digest.js';
import type { Downloads } from '../storage/downloads.js';
import { FarmError, MissingBlob } from '../protocol/farm-error.js';
import { decodeTree } from '../protocol/merkle-tree.js';
import type { Message } from '../protocol/messages.js';
import { outputDirectory } from '../launch/remote-action.js';

type Result = Message<'ActionResult'>;

const keptStart = 256 << 10;
const keptEnd = 768 << 10;
const mostFetched = 64 << 20;
const largestTree = 256 << 20;

/** One of the two streams. Of a flood it keeps the start and the end, as a local run does. */
export async function printed(result: Result, stream: 'stdout' | 'stderr', from: Downloads): Promise<string> {
  let bytes = result[`${stream}Raw`];
  const digest = result[`${stream}Digest`];
  if (bytes.length === 0) {
    if (!digest?.sizeBytes) return '';
    const blob = blobOf(digest);
    if (blob.size > mostFetched)
      return `[${blob.size} bytes of output left on the server as ${blob.sha256}]\n`;
    bytes = await from.bytes(blob);
  }
  const dropped = bytes.length - keptStart - keptEnd;
  if (dropped <= 0) return bytes.toString();
  const [start, end] = [bytes.subarray(0, keptStart), bytes.subarray(-keptEnd)];
  return `${start.toString()}\n[${dropped} bytes of output left out]\n${end.toString()}`;
}

/** The files of a result, under the paths that the action gave them. */
export async function outputFiles(result: Result, outputs: readonly string[], from: Downloads) {
  const directory = result.outputDirectories.find(({ path }) => path === outputDirectory);
  if (!directory) throw new MissingBlob('its result has no outputs');
  const tree = blobOf(directory.treeDigest);
  if (tree.size > largestTree) throw new FarmError('the tree of outputs that it sent is too large');
  const found = tree.size === 0 ? [] : decodeTree(await from.bytes(tree));

  const files: TreeFile[] = [];
  for (const file of found) {
    const [, index, below = ''] = /^(0|[1-9]\d*)(\/.+)?$/s.exec(file.path) ?? [];
    const output = outputs[Number(index)];
    // On Windows, a backslash in a name would lead elsewhere.
    if (output === undefined || /(?:^|[\\/])\.\.(?:[\\/]|$)/.test(below)) {
      throw new FarmError(`it sent the file ${JSON.stringify(file.path)}, which is not an output`);
    }
    files.push(treeFile(output === '.' ? below.slice(1) : output + below, file));
  }
  return sortTree(files) as readonly TreeFile[];
}
