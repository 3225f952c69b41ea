// Zips come in two kinds, and the archive's comment tells them apart, so that what a zip unpacks to
// depends on its bytes alone.
//
// A plain zip is what the specification describes: modes mean nothing, a backslash separates directories,
// and a link must stay inside. A verbatim zip has the comment `formwork-tree 1`. In it a file is executable
// if its Unix mode says so for the owner, only `/` separates, and a link's target is text that may lead
// anywhere. Both are ordinary zips to any other program.
import { BuildError } from '@formwork/core';

export const verbatimComment = 'formwork-tree 1';

export function isVerbatimComment(comment: string): boolean {
  if (comment === verbatimComment) return true;
  if (!/^formwork-tree \d{1,9}$/.test(comment)) return false;
  throw new BuildError({
    message: `the zip has the format \`${comment}\`, and this Formwork reads only \`${verbatimComment}\``,
    hint: 'Upgrade Formwork, or take the zip as it is with -f.',
  });
}
