// The glob patterns of the Language Server Protocol: `*`, `?`, `**`, `{a,b}`, `[0-9]` and `[!0-9]`.
// Nothing else has a meaning, so `[*]` is a star and a backslash is a backslash.
import { BuildError } from '../model/diagnostic.js';

const maxAlternatives = 1000;
const range = /\[!?\]?[^\]/]*\]/y;
const notRelative = process.platform === 'win32' ? /^(?:\/|[A-Za-z]:)|[\\\0]/ : /^\/|\0/;

function refuse(message: string): never {
  throw new BuildError({ message });
}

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
    refuse(`a pattern stands for more than ${maxAlternatives} alternatives`);
  return found;
}

/** Each alternative of the pattern, split at `/`. */
export function segmentsOf(pattern: string): string[][] {
  return alternatives(pattern).map((each) => {
    const segments = each.split('/').filter((segment) => segment !== '' && segment !== '.');
    if (notRelative.test(each) || segments.includes('..'))
      refuse(`the pattern \`${pattern}\` must be a relative path, with / and without ..`);
    return segments;
  });
}

/** The one name that a segment matches, if it has no wildcard. `[*]` and its like are no wildcards. */
export function literalName(segment: string): string | undefined {
  const quoted = /\[([*?[{}])\]/g;
  return /[*?[]/.test(segment.replace(quoted, '')) ? undefined : segment.replace(quoted, '$1');
}

/** The source of a regular expression for the names that a segment matches. */
export function expression(segment: string): string {
  return segment.replace(
    /\*+|\?|\[(!?)(\]?[^\]]*)\]|[$()+.[\\\]^{|}]/g,
    (found, not?: string, members?: string) => {
      if (members !== undefined) return `(?!/)[${not && '^'}${members.replace(/[[\\\]^]/g, '\\$&')}]`;
      return found === '?' ? '[^/]' : found[0] === '*' ? '[^/]*' : `\\${found}`;
    },
  );
}

export function compile(source: string, segments: readonly string[]): RegExp {
  try {
    return new RegExp(`^${source}$`, 'su');
  } catch {
    return refuse(`the pattern \`${segments.join('/')}\` has a malformed range`);
  }
}

/**
 * Whether any of the patterns matches a relative path. Asked about a `directory`, it says whether one matches
 * all that could be under it.
 */
export function pathMatcher(patterns: readonly string[]): (path: string, directory?: boolean) => boolean {
  const exact = new Set<string>();
  const wild: { whole: RegExp; covers: boolean }[] = [];
  for (const segments of patterns.flatMap(segmentsOf)) {
    const names = segments.map(literalName);
    const parts = segments.map((segment) => (segment === '**' ? '(?:/[^/]+)*' : `/${expression(segment)}`));
    if (!names.includes(undefined)) exact.add(names.join('/'));
    else wild.push({ whole: compile(parts.join(''), segments), covers: segments.at(-1) === '**' });
  }
  return (path, directory = false) =>
    (!directory && exact.has(path)) ||
    wild.some(({ whole, covers }) => (covers || !directory) && whole.test(`/${path}`));
}
