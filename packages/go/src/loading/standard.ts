// Go lists its whole standard library once for a toolchain, so no list of a project need go through that again.
import { sha256, type Task } from '@formwork/core';
import { goEnvironment } from '../toolchain/environment.js';
import { listPackages, type Package, type Question } from './listing.js';

/** These packages and all that they import, or null if one is missing. The question's words are only flags. */
export async function standardPackages(
  asker: Task,
  question: Question,
  paths: readonly string[],
): Promise<Package[] | null> {
  if (paths.length === 0) return [];
  const key = `go-standard-packages ${sha256(JSON.stringify([question, paths]))}`;
  return asker.need({ key, persist: true }, async (task) => {
    const outside = {
      ...question,
      layout: { ...question.layout, root: '' },
      environment: { ...question.environment, ...goEnvironment('', undefined) },
      words: [...question.words, 'std'],
    };
    const all = await listPackages(task, outside, [], ['Deps']);
    const named = all.filter(({ ImportPath }) => paths.includes(ImportPath));
    if (named.length < paths.length) return null;
    const wanted = new Set(named.flatMap(({ ImportPath, Deps = [] }) => [ImportPath, ...Deps]));
    const found = all.filter(({ ImportPath }) => wanted.has(ImportPath));
    return found.map((each) => ({ ...each, Deps: [], DepOnly: true }));
  });
}
