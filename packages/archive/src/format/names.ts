import { BuildError, findNesting, type Tree } from '@formwork/core';
import { fold } from './links.js';

/** Refuses a tree that would not come out of its zip as it went in. */
export function checkNames(tree: Tree, hint: string): void {
  const unfit = tree.find(({ path }) => path.includes('\\'));
  if (!unfit) return;
  throw new BuildError({
    message: `\`${unfit.path}\` cannot go in a zip, where a backslash separates directories`,
    hint,
  });
}

/**
 * Refuses a verbatim tree that this system would take for another, and so write outside its directory:
 * Windows splits a name at a backslash, and both it and macOS may find a link under a name of another case.
 */
export function checkVerbatimNames(tree: Tree, platform: string = process.platform): void {
  if (platform !== 'win32' && platform !== 'darwin') return;
  const refuse = (path: string, problem: string): never => {
    throw new BuildError({
      message: `the zip entry \`${path}\` cannot be unpacked on this system: ${problem}`,
      hint: 'Take a single file with -m MEMBER, or the zip as it is with -f.',
    });
  };
  const unfit = platform === 'win32' && tree.find(({ path }) => /[\\:]/.test(path));
  if (unfit) refuse(unfit.path, 'its name has a backslash or a colon');

  const folded = tree.map((entry) => ({ ...entry, path: fold(entry.path), written: entry.path }));
  const links = new Map(folded.filter(({ type }) => type === 'link').map((link) => [link.path, link]));
  const twin = folded.find((entry) => (links.get(entry.path) ?? entry) !== entry);
  const clash = twin ?? (findNesting(folded)?.[0] as (typeof folded)[number] | undefined);
  if (clash) refuse(clash.written, 'only case tells it from a link or a file in its way');
}
