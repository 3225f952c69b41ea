// What a launcher says of the outputs beyond their bytes, in the file `manifest` beside them. It is a run
// of fields, each ended by a NUL, the one byte that no name holds. The first is `formwork-manifest 1`, and then:
//
//   root DIRECTORY      where the commands ran
//   directory PATH      every directory, empty or not
//   executable PATH     a file that its owner may run
//   link PATH TARGET
//
// A PATH is `./`, the output's number, and what is below that output.
import { decodeName } from '@formwork/core';
import { FarmError } from '../protocol/farm-error.js';

export const manifestName = 'manifest';

export interface Manifest {
  root: string;
  /** Paths are without the `./`. */
  directories: string[];
  executables: Set<string>;
  links: { path: string; target: string }[];
}

export function parseManifest(bytes: Buffer): Manifest {
  const malformed = (): never => {
    throw new FarmError('the manifest of outputs that it sent is malformed');
  };
  let position = 0;
  const field = (): string => {
    const [start, end] = [position, bytes.indexOf(0, position)];
    if (end <= start) malformed();
    position = end + 1;
    return decodeName(bytes.subarray(start, end));
  };
  const path = () => /^\.\/(.+)$/s.exec(field())?.[1] ?? malformed();

  if (field() !== 'formwork-manifest 1' || field() !== 'root') malformed();
  const manifest: Manifest = { root: field(), directories: [], executables: new Set(), links: [] };
  while (position < bytes.length) {
    const kind = field();
    if (kind === 'directory') manifest.directories.push(path());
    else if (kind === 'executable') manifest.executables.add(path());
    else if (kind === 'link') manifest.links.push({ path: path(), target: field() });
    else malformed();
  }
  return manifest;
}
