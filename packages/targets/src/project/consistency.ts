// The mistakes that show only when targets are seen together.
import { type Diagnostic, findCycles, listSome, nearest, parentPath } from '@formwork/core';
import {
  type Configuration,
  type FieldReference,
  isLabel,
  placeIn,
  referencesOf,
  resultPaths,
  showLabel,
  type Target,
  targetError,
  type TargetKind,
  writeLabel,
} from '@formwork/target-kit';

/** Finding the nearest name means a pass over all of them, so only this many errors get one. */
const mostSuggestions = 100;
const nameIn = (label: string) => label.slice(label.indexOf(':') + 1);

/** The label that was most likely meant: one of that name elsewhere, or else one that is spelt much the same. */
export function nearestLabel(label: string, labels: readonly string[]): string | undefined {
  const directory = label.slice(0, label.indexOf(':') + 1);
  const beside = labels.filter((each) => each.startsWith(directory));
  const named = (among: readonly string[]) => {
    const name = nearest(nameIn(label), among.map(nameIn));
    return among.filter((each) => nameIn(each) === name);
  };
  const same = labels.filter((each) => nameIn(each) === nameIn(label));
  return same.length > 0 ? (nearest(label, same) ?? same[0]) : (named(beside)[0] ?? named(labels)[0]);
}

export class Consistency {
  readonly problems: Diagnostic[] = [];
  private readonly byLabel = new Map<string, Target>();

  constructor(
    private readonly kinds: ReadonlyMap<string, TargetKind>,
    targets: readonly Target[],
  ) {
    for (const target of targets) {
      const other = this.byLabel.get(target.label);
      if (other)
        this.clash(target, other, `two targets are named ${showLabel(target.label)}`, 'Rename one of them.');
      else this.byLabel.set(target.label, target);
    }
  }

  /** `faulty` are labels whose declarations have errors of their own. */
  checkLabels(faulty: readonly string[], directories: readonly string[]): void {
    const graph = new Map<string, (FieldReference & { to: string })[]>();
    for (const target of this.byLabel.values()) {
      const references = referencesOf(this.kinds.get(target.kind)!, target);
      const usable = references.filter(
        (each) => !faulty.includes(each.label) && this.checkLabel(target, each, directories),
      );
      graph.set(
        target.label,
        usable.map((each) => ({ ...each, to: each.label })),
      );
    }
    for (const { path, closing } of findCycles(graph)) {
      this.problems.push({
        message: `${showLabel(path[0]!)} depends on itself`,
        location: placeIn(this.byLabel.get(path.at(-1)!)!.lines, {
          field: closing.field,
          value: closing.written,
        })(),
        details: [...path, path[0]!].map((label, step) => `${step === 0 ? '' : 'needs '}${showLabel(label)}`),
        hint: 'Remove one of these dependencies.',
      });
    }
  }

  /** `reserved` are names at the top of `out` that are Formwork's own. */
  checkResults(configuration: Configuration, out: string, reserved: readonly string[]): void {
    const owners = new Map<string, Target>();
    const claims = [...this.byLabel.values()].flatMap((target) =>
      resultPaths(this.kinds.get(target.kind)!, target, configuration).map((path) => ({ path, target })),
    );
    const told = new Set<Target>();
    // The shorter first, so that a result within another finds it.
    for (const { path, target } of claims.sort(
      (a, b) => a.path.split('/').length - b.path.split('/').length,
    )) {
      let taken = path;
      while (taken !== '' && !reserved.includes(taken) && (owners.get(taken) ?? target) === target)
        taken = parentPath(taken);
      if (!owners.has(path)) owners.set(path, target);
      if (taken === '' || told.has(target)) continue;
      told.add(target);
      const [other, label] = [
        reserved.includes(taken) ? undefined : owners.get(taken),
        showLabel(target.label),
      ];
      const message = other
        ? `${showLabel(other.label)} and ${label} both have a result at ${out}/${taken}`
        : `${label} has a result at ${out}/${taken}, which Formwork itself writes`;
      this.clash(
        target,
        other,
        message,
        taken === path ? 'Rename it.' : 'Rename the target or the directory.',
      );
    }
  }

  /** `describe` gives what two targets must not share. */
  checkDistinct(what: string, describe: (target: Target) => string): void {
    const seen = new Map<string, Target>();
    for (const target of this.byLabel.values()) {
      const [text, label] = [describe(target), showLabel(target.label)];
      const other = seen.get(text);
      if (other)
        this.clash(
          target,
          other,
          `${showLabel(other.label)} and ${label} have the same ${what}, ${text}`,
          'Rename one of them.',
        );
      else seen.set(text, target);
    }
  }

  private checkLabel(
    target: Target,
    { field, written, label, part }: FieldReference,
    directories: readonly string[],
  ): boolean {
    const refuse = (message: string, hint: string) => {
      this.problems.push(...targetError(target, { field, value: written }, message, hint).diagnostics);
      return false;
    };
    const suggestion = (near: string) => {
      const meant =
        this.problems.length < mostSuggestions ? nearestLabel(near, [...this.byLabel.keys()]) : undefined;
      return meant && `Did you mean \`${writeLabel(meant, target.directory)}${part ? `/${part}` : ''}\`?`;
    };
    if (!isLabel(written)) {
      const hint =
        suggestion(`${target.directory}:${written}`) ??
        'Write ":name" for one in this file, and "dir:name" for another.';
      return refuse(`\`${written}\` is not a label`, hint);
    }
    const isWhole = this.kinds.get(target.kind)!.fields[field]!.type === 'targets';
    if (this.byLabel.has(label))
      return (
        !(part && isWhole) ||
        refuse(`\`${field}\` takes whole targets`, `Write \`${writeLabel(label, target.directory)}\`.`)
      );

    const directory = label.slice(0, label.indexOf(':'));
    const there = [...this.byLabel.values()]
      .filter((each) => each.directory === directory)
      .map(({ name }) => name);
    const otherwise = directories.includes(directory)
      ? `Its file has ${there.length > 0 ? listSome(there) : 'none'}.`
      : `No \`subdirectory\` leads to ${directory}. For a file with a colon in its name, write "./${written}".`;
    return refuse(
      `no target is named \`${written.slice(0, part ? -part.length - 1 : undefined)}\``,
      suggestion(label) ?? otherwise,
    );
  }

  private clash(target: Target, other: Target | undefined, message: string, hint: string): void {
    const at = ({ lines, name }: Target) => placeIn(lines, { field: 'name', value: name })();
    const related = other && [{ message: 'the other target', location: at(other) }];
    this.problems.push({ message, hint, location: at(target), related });
  }
}
