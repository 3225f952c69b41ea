// The project's files that a target's patterns match.
import { readdirSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import {
  BuildError,
  glob,
  type GlobMatch,
  isBuildError,
  nearest,
  parentPath,
  pathMatcher,
  type Task,
} from '@formwork/core';
import type { Match } from '../contract/kind.js';
import { joinPath } from '../contract/paths.js';
import type { Target } from '../contract/target.js';
import { targetError } from '../declaring/places.js';
import { Ignored, isNeverSource } from './skipped.js';

/** The pattern that matches only this path. */
export const exactPattern = (path: string) => path.replace(/[*?[{}]/g, '[$&]');

/** The directory that a path's leading `..` lead to, and the rest of the path. Undefined if that is outside. */
export function anchored(directory: string, written: string): [directory: string, rest: string] | undefined {
  const parts = written.split('/').filter((part) => part !== '' && part !== '.');
  for (; parts[0] === '..'; parts.shift()) {
    if (directory === '') return undefined;
    directory = parentPath(directory);
  }
  return written.startsWith('/') ? undefined : [directory, parts.join('/')];
}

export interface PatternRules {
  /** Patterns from the target's directory, for what to leave out. */
  excludes: readonly string[];
  /** False takes `out` and what git ignores too. */
  skips?: boolean | undefined;
}

export class Patterns {
  private readonly ignored: Ignored;
  private readonly root: string;
  private readonly excludes: string[];
  private readonly skips: boolean;
  readonly isExcluded: (path: string) => boolean;

  constructor(
    private readonly task: Task,
    private readonly target: Target,
    { excludes, skips = true }: PatternRules,
  ) {
    this.ignored = new Ignored(task);
    this.root = task.build.settings.projectDirectory;
    this.skips = skips;
    // A directory is left out with all that it holds.
    this.excludes = excludes
      .map((each) => this.fromTop('excludes', each))
      .flatMap((each) => [each, `${each}/**`]);
    this.isExcluded = pathMatcher(this.excludes);
  }

  /** Whether a file that only a link leads to stays behind. */
  readonly isLeftOut = (path: string) => this.isExcluded(path) || this.prunes(path, false, false);

  /** In the order of the patterns. One that matches nothing is an error. */
  match(field: string, patterns: readonly string[]): Match[] {
    const matched = patterns.map((): GlobMatch[] => []);
    const search = (indexes: number[], spell: (written: string) => string) => {
      const spelt = indexes.map((index) => spell(patterns[index]!));
      for (const match of this.glob(spelt, this.excludes, this.prunes))
        for (const at of match.patterns) matched[indexes[at]!]!.push(match);
    };
    const unmatched = () => [...patterns.keys()].filter((index) => matched[index]!.length === 0);
    search(unmatched(), (written) => this.fromTop(field, written));
    // What matches nothing may be a plain name such as `table[1].c`, or a directory, which stands for its content.
    search(unmatched(), (written) => this.fromTop(field, written, exactPattern));
    search(unmatched(), (written) => joinPath(this.fromTop(field, written, exactPattern), '**'));
    const missing = unmatched().map((index) => this.matchesNothing(field, patterns[index]!));
    if (missing.length > 0) throw new BuildError(missing.flatMap(({ diagnostics }) => diagnostics));
    return matched.flatMap((matches, index) =>
      matches.map(({ path, type }) => ({
        path,
        written: patterns[index]!,
        ...(type !== 'file' && { notFile: true as const }),
      })),
    );
  }

  /** The path from the project's directory of one that must exist. An absolute path stays as it is. */
  directory(field: string, written: string): string {
    const path = isAbsolute(written) ? written : joinPath(...this.anchor(field, written));
    // A listing that matches no name tells only that the directory is there.
    if (this.task.list(resolve(this.root, path), /^$/)) return path;
    const hint = this.nearestPath(written) ?? 'A path starts in the directory of its formwork.lua.';
    throw targetError(this.target, { field, value: written }, `there is no directory \`${written}\``, hint);
  }

  private readonly prunes = (path: string, directory: boolean, outright: boolean) =>
    this.skips && (isNeverSource(path) || (!outright && this.ignored.has(path, directory)));

  private glob(patterns: string[], excludes: string[], prunes?: Patterns['prunes']): GlobMatch[] {
    if (patterns.length === 0) return [];
    const prune = (path: string, about: { directory: boolean; outright: boolean }) =>
      prunes?.(path, about.directory, about.outright) ?? false;
    return glob(this.task, this.root, patterns, { excludes, verbatim: true, prune });
  }

  private anchor(field: string, written: string) {
    const found = anchored(this.target.directory, written);
    if (found && !found[1].split('/').includes('..')) return found;
    const [message, hint] = found
      ? [`\`${written}\` has \`..\` after a name`, 'Only the start of a path may have it.']
      : [`\`${written}\` leads outside the project`, 'Copy it in, or fetch it with a `download` target.'];
    throw targetError(this.target, { field, value: written }, message, hint);
  }

  private fromTop(field: string, written: string, spell = (rest: string) => rest): string {
    const [directory, rest] = this.anchor(field, written);
    const pattern = joinPath(exactPattern(directory), spell(rest));
    try {
      pathMatcher([pattern]);
      return pattern;
    } catch (error) {
      throw isBuildError(error) ? targetError(this.target, { field, value: written }, error.message) : error;
    }
  }

  private matchesNothing(field: string, written: string): BuildError {
    const pattern = [this.fromTop(field, written)];
    const [skipped] = this.glob(pattern, []);
    let hint =
      this.nearestPath(written) ??
      'A pattern starts in the directory of its formwork.lua, and a label has a colon.';
    if (skipped && this.isExcluded(skipped.path))
      hint = `\`excludes\` leaves out all that it matches, such as ${skipped.path}.`;
    else if (skipped && isNeverSource(skipped.path))
      hint = 'Patterns skip out and .git. For a result, write its label, as in ":name".';
    else if (skipped)
      hint = `A .gitignore ignores ${skipped.path}. Name it, or its directory, without a wildcard.`;
    return targetError(this.target, { field, value: written }, `\`${written}\` matches nothing`, hint);
  }

  /** Mends the first plain name that is not there. */
  private nearestPath(written: string): string | undefined {
    const parts = written.split('/');
    for (const [at, part] of parts.entries()) {
      if (part === '.' || part === '..') continue;
      if (exactPattern(part) !== part) return undefined;
      let names: string[];
      try {
        names = readdirSync(join(this.root, this.target.directory, ...parts.slice(0, at)));
      } catch {
        return undefined;
      }
      if (names.includes(part)) continue;
      const meant = nearest(part, names);
      return meant && `Did you mean \`${parts.with(at, meant).join('/')}\`?`;
    }
    return undefined;
  }
}
