// From the words of a command line to targets.
import { relative, sep } from 'node:path';
import { exactSubpath, listSome, parentPath, type Task, UsageError } from '@formwork/core';
import {
  isWithin,
  joinPath,
  kindsOf,
  parseLabel,
  referencesOf,
  showLabel,
  type Target,
} from '@formwork/target-kit';
import { nearestLabel } from './consistency.js';
import { type LoadedProject, targetsByLabel } from './project.js';

export class Selection {
  /** Where the user is, from the project's directory. */
  private readonly here: string;

  constructor(
    private readonly task: Task,
    private readonly loaded: LoadedProject,
  ) {
    const { projectDirectory, workingDirectory = projectDirectory } = task.build.settings;
    this.here = relative(projectDirectory, workingDirectory).replaceAll(sep, '/');
  }

  readonly isTest = (target: Target) => kindsOf(this.task).get(target.kind)!.role === 'test';

  /** Those that `fits` under the nearest directory, from the user's upwards, that has any. */
  nearby(fits: (target: Target) => boolean): Target[] {
    const fitting = this.loaded.targets.filter(fits);
    for (let directory = this.here; ; directory = parentPath(directory)) {
      const found = fitting.filter((target) => isWithin(target.directory, directory));
      if (found.length > 0 || directory === '') return found;
    }
  }

  /** Each word is a label, a name, or a directory, which stands for the targets under it that `fits`. */
  many(words: readonly string[], fits: (target: Target) => boolean): Target[] {
    const found = words.flatMap((word) => {
      const path =
        word.includes(':') || this.named(word).length > 0
          ? undefined
          : exactSubpath(joinPath(this.here, word) || '.');
      const under = this.loaded.targets.filter(
        ({ directory }) => path !== undefined && isWithin(directory, joinPath(path)),
      );
      return under.length > 0 ? under.filter(fits) : [this.one(word)];
    });
    return [...new Set(found)];
  }

  one(word: string): Target {
    const found = this.named(word);
    if (found.length === 1) return found[0]!;
    const written = ({ label }: Target) => (label.startsWith(':') && this.here !== '' ? `//${label}` : label);
    if (found.length > 1) {
      throw new UsageError({
        message: `several targets are named ${word}`,
        hint: `Use one of: ${listSome(found.map(written))}.`,
      });
    }
    const { label } = parseLabel(word.includes(':') ? word : `:${word}`, this.here);
    const meant = nearestLabel(label, [...targetsByLabel(this.loaded).keys()]);
    const target = meant && targetsByLabel(this.loaded).get(meant);
    const shortest = target && (this.named(target.name).length === 1 ? target.name : written(target));
    throw new UsageError({
      message: `no target is named \`${word}\``,
      hint: shortest ? `Did you mean \`${shortest}\`?` : '`formwork list` shows the targets.',
    });
  }

  /** `:name` is in the nearest file, from the user's directory upwards, that has it. */
  named(word: string): Target[] {
    if (!word.includes(':')) return this.loaded.targets.filter(({ name }) => name === word);
    for (let directory = this.here; ; directory = parentPath(directory)) {
      const { label, part } = parseLabel(word, directory);
      const target = part ? undefined : targetsByLabel(this.loaded).get(label);
      if (target || directory === '') return target ? [target] : [];
    }
  }

  /** The targets, with each group's members in its place. */
  opened(targets: readonly Target[]): Target[] {
    const all = new Set(targets);
    const members: Target[] = [];
    for (const target of all) {
      const kind = kindsOf(this.task).get(target.kind)!;
      if (kind.role !== 'group') members.push(target);
      else
        for (const { label } of referencesOf(kind, target)) all.add(targetsByLabel(this.loaded).get(label)!);
    }
    return members;
  }

  /** The one target that a command needs. Without a word, the only one nearby that `fits`. */
  sole(command: string, word: string | undefined, fits: (target: Target) => boolean): Target {
    if (word !== undefined) return this.one(word);
    const found = this.nearby(fits);
    if (found.length === 1) return found[0]!;
    const hint =
      found.length > 0
        ? `Use one of: ${listSome(found.map(({ label }) => showLabel(label)))}.`
        : '`formwork list` shows them.';
    throw new UsageError({ message: `${command} needs a target`, hint });
  }
}
