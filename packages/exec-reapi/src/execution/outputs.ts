// A result's outputs, from the server's tree of files and the launcher's manifest of the rest.
import {
  type BlobRef,
  BuildError,
  exactSubpath,
  filesOf,
  findNesting,
  isMisnamed,
  portableTarget,
  showName,
  sortTree,
  tidyTree,
  type Tree,
  type TreeEntry,
  treeFile,
} from '@formwork/core';
import { type Manifest, manifestName, parseManifest } from '../launch/manifest.js';
import { outputDirectory, type RemoteAction } from '../launch/remote-action.js';
import { blobOf } from '../protocol/digest.js';
import { FarmError, MissingBlob } from '../protocol/farm-error.js';
import { decodeTree } from '../protocol/merkle-tree.js';
import type { Message } from '../protocol/messages.js';
import type { Downloads } from '../storage/downloads.js';

type Expected = Pick<RemoteAction, 'outputs' | 'manifest' | 'verbatim'>;

const largestListing = 256 << 20;

/** The outputs under the paths that the action gave them, and the directory that it ran in if that is known. */
export async function readOutputs(
  result: Message<'ActionResult'>,
  expected: Expected,
  from: Downloads,
): Promise<{ outputs: Tree; root?: string }> {
  const download = (blob: BlobRef) => {
    if (blob.size > largestListing) throw new FarmError('the tree of outputs that it sent is too large');
    return from.bytes(blob);
  };
  const directory = result.outputDirectories.find(({ path }) => path === outputDirectory);
  if (!directory) throw new MissingBlob('its result has no outputs');
  const tree = blobOf(directory.treeDigest);
  let sent = tree.size === 0 ? [] : decodeTree(await download(tree));

  let manifest: Manifest | undefined;
  if (expected.manifest) {
    const file = filesOf(sent).find(({ path }) => path === manifestName);
    if (!file) throw new MissingBlob('its result has no manifest of the outputs');
    manifest = parseManifest(await download(file));
    sent = sent.filter((entry) => entry !== file);
  }
  const outputs = expected.verbatim
    ? verbatimTree(sent, manifest, expected)
    : sortTree(filesOf(sent).map((file) => treeFile(outputPath(file.path, expected), file)));
  return { outputs, ...(manifest && { root: manifest.root }) };
}

/** The action's name for a path that starts with an output's number. Empty for the action's directory itself. */
function outputPath(numbered: string, { outputs, verbatim }: Expected): string {
  const [, index, below = ''] = /^(0|[1-9]\d*)(\/.+)?$/s.exec(numbered) ?? [];
  const output = outputs[Number(index)];
  // Only in a verbatim tree is a backslash sure to be read as no separator.
  const climbs = !verbatim && /[\\/]\.\.(?:[\\/]|$)/.test(below);
  if (output === undefined || climbs || exactSubpath(numbered) !== numbered || isMisnamed(numbered))
    throw new FarmError(`it sent the file ${JSON.stringify(numbered)}, which is not an output`);
  return output === '.' ? below.slice(1) : output + below;
}

function verbatimTree(sent: Tree, manifest: Manifest | undefined, expected: Expected): Tree {
  const { root = '', executables, links = [], directories = [] } = manifest ?? {};
  const entries: TreeEntry[] = filesOf(sent).map((file) =>
    treeFile(outputPath(file.path, expected), file, executables?.has(file.path)),
  );
  for (const link of links) {
    const path = outputPath(link.path, expected);
    if (isMisnamed(link.target)) {
      throw new BuildError({
        message: showName(`the output ${path} is a link to ${link.target}, a name that is not UTF-8`),
        hint: 'Have the step rename it, or leave it out.',
      });
    }
    entries.push({ type: 'link', path, target: portableTarget(path, link.target, root) });
  }

  // The server takes a directory of links for empty, and may leave out one that is.
  const all = [...directories, ...sent.filter(({ type }) => type === 'directory').map(({ path }) => path)];
  for (const path of all) entries.push({ type: 'directory', path: outputPath(path, expected) });

  const tree = tidyTree(entries);
  const paths = new Set(tree.map(({ path }) => path));
  if (paths.size < tree.length || paths.has('') || findNesting(tree))
    throw new FarmError('the outputs that it sent cannot exist together');
  return tree;
}
