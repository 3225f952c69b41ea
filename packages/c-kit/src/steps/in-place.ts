// A run of the preprocessor that sees what it would in the project itself, to compare with one in the copy.
import { quotePosix, type Task } from '@formwork/core';
import { pathArgument } from '@formwork/target-kit';
import { outsideMirror, realProject } from '../headers/outside.js';
import type { CompilePlan } from './plan.js';

/**
 * Shell text that prints `same` if the compiler in `$@` makes the same of the source in both. For the second, the
 * copy is put below stand-ins for the project's parents, and each directory gets links to all that it lacks.
 */
export function comparisonScript(
  task: Task,
  plan: CompilePlan,
  source: string,
  flags: readonly string[],
): string {
  const preprocess = `"$@" ${[...flags, '-w', '-E', '-P', pathArgument(source)].map(quotePosix).join(' ')} 2>&1`;
  const [out] = plan.search.files.out.split('/');
  return `real=${quotePosix(realProject(task))}
fill() { find "$1/" -mindepth 1 -maxdepth 1 -exec sh -c 'ln -s "$@" "$0"' "$2/" {} + 2>/dev/null; }
${preprocess} | cksum >../copied
mkdir -p "../all$real" && cp -pPR . "../all$real" && mkdir -p "../all$real"/${quotePosix(out!)} || exit
above=$real
while [ -n "$above" ]; do above=\${above%/*}; fill "$above" "../all$above"; done
find . -path ./${quotePosix(out!)} -prune -o -type d -print | while IFS= read -r each; do
  case $each in
    ./${outsideMirror}*) fill "\${each#./${outsideMirror}}" "../all$real/$each" ;;
    *) fill "$real/$each" "../all$real/$each" ;;
  esac
done
(cd -P "../all$real" && ${preprocess}) | cksum | cmp -s - ../copied && echo same`;
}
