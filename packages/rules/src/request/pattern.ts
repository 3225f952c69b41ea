// The glob patterns of the Language Server Protocol. They are matched a directory at a time, so that only
// the directories that can hold a match are read, and only names that could match are noted for the next build.
import { join } from 'node:path';
import { comparePaths, type Task } from '@formwork/core';
import { ScriptError } from '../language/wire.js';

const maxAlternatives = 1000;
const range = /\[!?\]?[^\]/]*\]/y;

/** The patterns without `{a,b}` that one stands for. */
function alternatives(pattern: string, found: string[] = []): string[] {
  const cuts: number[] = [];
  for (let at = 0, depth = 0; at < pattern.length; at++) {
    range.lastIndex = at;
    if (range.test(pattern)) at = range.lastIndex - 1;
    else if (pattern[at] === '{' ? ++depth === 1 : pattern[at] === ',' && depth === 1) cuts.push(at);
    else if (pattern[at] === '}' && depth > 0 && --depth === 0) {
      const [before, after] = [pattern.slice(0, cuts[0]), pattern.slice(at + 1)];
      cuts.forEach((cut, i) =>
        alternatives(before + pattern.slice(cut + 1, cuts[i + 1] ?? at) + after, found),
      );
      return found;
    }
  }
  if (found.push(pattern) > maxAlternatives)
    throw new ScriptError(`a pattern stands for more than ${maxAlternatives} alternatives`);
  return found;
}

function segmentsOf(patterns: readonly string[]): string[][] {
  return patterns.flatMap((pattern) =>
    alternatives(pattern).map((each) => {
      const segments = each.split('/').filter((segment) => segment !== '' && segment !== '.');
      if (/^(?:\/|[A-Za-z]:)|[\\\0]/.test(each) || segments.includes('..'))
        throw new ScriptError(`the pattern \`${pattern}\` must be a relative path, with / and without ..`);
      return segments;
    }),
  );
}

function expression(segment: string): string {
  return segment.replace(
    /\*+|\?|\[(!?)(\]?[^\]]*)\]|[$()+.[\]^{|}]/g,
    (found, not?: string, members?: string) => {
      if (members !== undefined) return `(?!/)[${not && '^'}${members.replace(/[[\]^]/g, '\\$&')}]`;
      return found === '?' ? '[^/]' : found[0] === '*' ? '[^/]*' : `\\${found}`;
    },
  );
}

function compile(source: string, segments: readonly string[]): RegExp {
  try {
    return new RegExp(source, 'su');
  } catch {
    throw new ScriptError(`the pattern \`${segments.join('/')}\` has a malformed range`);
  }
}

function wholePath(segments: readonly string[]): RegExp {
  const parts = segments.map((segment) => (segment === '**' ? '(?:/[^/]+)*' : `/${expression(segment)}`));
  return compile(`^${parts.join('')}$`, segments);
}

/** The sorted paths, from `root`, of the files that match a pattern and no exclusion. */
export function matchFiles(
  task: Task,
  root: string,
  patterns: readonly string[],
  excludes: readonly string[],
) {
  const exclusions = segmentsOf(excludes);
  const excluded = exclusions.map(wholePath);
  const pruned = excluded.filter((_, i) => exclusions[i]!.at(-1) === '**');
  const found = new Set<string>();

  // `above` identifies the directories that ** has entered, so that a link back up is not followed.
  const walk = (path: string, segments: readonly string[], above: readonly string[]): void => {
    const [segment, ...rest] = segments;
    if (segment === undefined) {
      if (!excluded.some((each) => each.test(path)) && task.stat(join(root, path))?.isFile())
        found.add(path.slice(1));
    } else if (pruned.some((each) => each.test(path))) return;
    else if (segment === '**') {
      const stats = task.stat(join(root, path));
      const identity = `${stats?.dev} ${stats?.ino}`;
      if (!stats?.isDirectory() || above.includes(identity)) return;
      walk(path, rest.length > 0 ? rest : ['*'], []);
      for (const name of task.list(join(root, path), /\/$/) ?? [])
        walk(`${path}/${name.slice(0, -1)}`, segments, [...above, identity]);
    } else if (!/[*?[]/.test(segment)) walk(`${path}/${segment}`, rest, []);
    else {
      const names = compile(`^${expression(segment)}${rest.length > 0 ? '/' : ''}$`, segments);
      for (const name of task.list(join(root, path), names) ?? [])
        walk(`${path}/${name.replace(/\/$/, '')}`, rest, []);
    }
  };
  for (const segments of segmentsOf(patterns)) walk('', segments, []);
  return [...found].sort(comparePaths);
}
