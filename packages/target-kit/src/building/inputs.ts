// What the strings in a target's fields stand for: files of the project, other targets, and parts of their results.
import {
  didYouMean,
  isBuildError,
  listSome,
  parentPath,
  settleAll,
  sourceTree,
  type Task,
  type Tree,
} from '@formwork/core';
import type { Dependency, Match, TargetKind } from '../contract/kind.js';
import { isWithin, joinPath, mergeTrees, toolConfiguration } from '../contract/paths.js';
import type { Configuration, Target, TargetResult, Tools } from '../contract/target.js';
import { referencesOf } from '../declaring/fields.js';
import { isLabel, parseLabel, showLabel } from '../declaring/label.js';
import { placeIn, targetError } from '../declaring/places.js';
import { byPath, followLinks, partOf, withLinked } from '../inputs/parts.js';
import { Patterns } from '../inputs/patterns.js';
import { ownFiles } from './installation.js';
import { dependencyOn, type TargetSet } from './target-set.js';

/** Whether a file of a result, named whole as a tool, puts its directory on `PATH`. `directory` is its target's. */
export const isOnPath = (file: string, { program, root }: TargetResult, directory: string) =>
  file === program || [root ?? directory, joinPath(root ?? directory, 'bin')].includes(parentPath(file));

export class Inputs {
  private readonly kind: TargetKind;
  private readonly patterns: Patterns;
  readonly excludes: string[];

  constructor(
    private readonly task: Task,
    private readonly targetSet: TargetSet,
    private readonly target: Target,
    private readonly configuration: Configuration,
  ) {
    this.kind = targetSet.kind(target.kind);
    const excluding = Object.keys(this.kind.fields).filter(
      (field) => this.kind.fields[field]!.type === 'excludes',
    );
    this.excludes = excluding.flatMap((field) => this.strings(field)).map((each) => this.asPattern(each));
    this.patterns = new Patterns(task, target, { excludes: this.excludes, skips: targetSet.skips });
  }

  sources(field: string): Match[] {
    return distinct(
      this.patterns.match(
        field,
        this.strings(field).filter((each) => !isLabel(each)),
      ),
    );
  }

  async files(field: string): Promise<Match[]> {
    const strings = this.strings(field);
    // First, so that a slip in a pattern is told before anything is built.
    const sources = this.sources(field);
    const generated = await settleAll(
      strings.filter(isLabel).map((written) => this.generated(field, written)),
    );
    const order = new Map(strings.map((written, index) => [written, index] as const).reverse());
    return distinct(
      [...sources, ...generated.flat()].sort((a, b) => order.get(a.written)! - order.get(b.written)!),
    );
  }

  async tree(matches: readonly Match[]): Promise<Tree> {
    const { task, target } = this;
    const paths = new Map<Dependency | undefined, string[]>();
    for (const { from, path } of matches) if (!paths.get(from)?.push(path)) paths.set(from, [path]);
    const place = placeIn(target.lines);
    const trees = [...paths].map(async ([from, taken]) =>
      from
        ? withLinked((await from.result()).files, taken)
        : sourceTree(task, task.build.settings.projectDirectory, taken, {
            skip: this.patterns.isLeftOut,
            place,
          }),
    );
    return mergeTrees(await settleAll(trees), `the inputs of ${showLabel(target.label)}`, place);
  }

  /** Those of a `directories` field that are the project's own. */
  sourceDirectories(field: string): Match[] {
    const strings = this.strings(field).filter((written) => !isLabel(written));
    return strings.map((written) => ({ path: this.patterns.directory(field, written), written }));
  }

  async directories(field: string): Promise<Match[]> {
    const own = new Map(this.sourceDirectories(field).map((match) => [match.written, match]));
    const found = this.strings(field).map(async (written): Promise<Match[]> => {
      if (own.has(written)) return [own.get(written)!];
      const { part = '' } = parseLabel(written, this.target.directory);
      const each = async (from: Dependency) => {
        const { files, root = from.directory } = await from.result();
        const path = joinPath(root, ...part.split('/'));
        const end = followLinks(byPath(files), path);
        const holds = (entry: Tree[number]) =>
          isWithin(entry.path, end!) && (entry.path !== end || entry.type === 'directory');
        if (!part || (end !== undefined && files.some(holds))) return { path, from, written };
        const known = [
          ...new Set(ownFiles(from, { files, root }).map((entry) => parentPath(entry.path))),
        ].filter(Boolean);
        throw this.noSuchPart(field, written, `has no directory \`${part}\``, part, known);
      };
      return settleAll((await this.named(field, written)).map(each));
    });
    return (await settleAll(found)).flat();
  }

  async targets(field: string): Promise<Dependency[]> {
    const named = await settleAll(
      this.strings(field)
        .filter(isLabel)
        .map((written) => this.named(field, written)),
    );
    return [...new Map(named.flat().map((each) => [each.label, each])).values()];
  }

  async dependency(label: string): Promise<Dependency> {
    return dependencyOn(
      this.targetSet,
      await this.targetSet.target(label, this.configuration),
      this.configuration,
    );
  }

  /** A target comes whole even if only a part is named, since a program may need any of its files. */
  async tools(field: string): Promise<Tools> {
    const matches = await this.files(field);
    const results = await settleAll((await this.targets(field)).map((each) => each.result()));
    const sources = await this.tree(matches.filter(({ from }) => !from));
    const trees = [sources, ...results.flatMap(({ files, runtime = [] }) => [files, runtime])];
    const path = new Set<string>();
    for (const { from, written, path: file } of matches) {
      const result = from && !parseLabel(written, '').part ? await from.result() : undefined;
      if (!result || isOnPath(file, result, from!.directory)) path.add(parentPath(file));
    }
    const what = `the tools of ${showLabel(this.target.label)}`;
    return { tree: mergeTrees(trees, what, placeIn(this.target.lines, { field })), path: [...path] };
  }

  /** That of the targets which the field names. */
  configurationFor(field: string): Configuration {
    const isTool = this.kind.fields[field]!.type === 'tools';
    return isTool ? toolConfiguration(this.task, this.configuration) : this.configuration;
  }

  private strings(field: string): string[] {
    const value = this.target.fields[field];
    if (Array.isArray(value)) return value as string[];
    throw new Error(`the kind ${this.kind.name} has no list named ${field}`);
  }

  /** A part among the `excludes` is left out by the path that it has under `out/MODE`. */
  private asPattern(written: string): string {
    if (!isLabel(written)) return written;
    const { label, part = '' } = parseLabel(written, this.target.directory);
    const up = this.target.directory
      .split('/')
      .filter(Boolean)
      .map(() => '..');
    return joinPath(...up, ...label.split(':'), part);
  }

  /** The target that a label names, or those of a group. */
  private async named(field: string, written: string): Promise<Dependency[]> {
    const { targetSet } = this;
    const configuration = this.configurationFor(field);
    const open = async (label: string): Promise<Dependency[]> => {
      const target = await targetSet.target(label, configuration);
      const kind = targetSet.kind(target.kind);
      if (kind.role !== 'group') return [dependencyOn(targetSet, target, configuration)];
      return (await settleAll(referencesOf(kind, target).map((each) => open(each.label)))).flat();
    };
    return open(parseLabel(written, this.target.directory).label);
  }

  private async generated(field: string, written: string): Promise<Match[]> {
    const { part } = parseLabel(written, this.target.directory);
    const known: string[] = [];
    const each = async (from: Dependency) => {
      const { files, root = from.directory } = await from.result();
      if (part) for (const { path } of ownFiles(from, { files, root })) known.push(path);
      const entries = byPath(files);
      const isFile = (path: string) =>
        entries.get(path)?.type === 'file' || entries.get(followLinks(entries, path) ?? '')?.type === 'file';
      return (part ? this.part(field, written, () => partOf(files, root, part)) : files)
        .filter(({ path }) => !this.patterns.isExcluded(path))
        .map(({ path }): Match => ({
          path,
          from,
          written,
          ...(!isFile(path) && { notFile: true as const }),
        }));
    };
    const matches = (await settleAll((await this.named(field, written)).map(each))).flat();
    if (part && matches.length === 0)
      throw this.noSuchPart(field, written, `has nothing that matches \`${part}\``, part, known);
    return matches;
  }

  private part(field: string, value: string, find: () => Tree): Tree {
    try {
      return find();
    } catch (error) {
      throw isBuildError(error) ? targetError(this.target, { field, value }, error.message) : error;
    }
  }

  private noSuchPart(field: string, value: string, problem: string, part: string, known: string[]) {
    const label = showLabel(parseLabel(value, this.target.directory).label);
    const hint = didYouMean(part, known) ?? (known.length > 0 ? `It has ${listSome(known)}.` : undefined);
    return targetError(this.target, { field, value }, `the result of ${label} ${problem}`, hint);
  }
}

function distinct(matches: readonly Match[]): Match[] {
  const seen = new Set<string>();
  return matches.filter(({ path, from }) => {
    const key = `${from?.label ?? ''}\0${path}`;
    return !seen.has(key) && seen.add(key);
  });
}
