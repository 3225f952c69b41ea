import {
  BuildError,
  type Diagnostic,
  didYouMean,
  filesOf,
  type FormDefinition,
  type JsonPath,
  listSome,
  nearest,
  parentPath,
  parseSlot,
  type Place,
  requireSubpath,
  type Tree,
  type TreeEntry,
  treeFile,
  type Value,
} from '@formwork/core';
import { slotDirectory } from '../syntax/variables.js';
import { fileValue } from '../values/narrowing.js';

export function requireSlot(
  id: string,
  slots: readonly string[],
  slot: string,
  place: Place | undefined,
): void {
  if (slots.includes(slot)) return;
  const all =
    slots.length > 0 ? `Its slots are ${listSome(slots, 20)}.` : 'Declare one under outputs.assets.';
  throw new BuildError({
    message: `${id} has no slot ${slot}`,
    location: place?.(),
    hint: [didYouMean(slot, slots), all].filter(Boolean).join(' '),
  });
}

/** What a form says that one slot will hold. */
export class DeclaredOutputs {
  private readonly paths = new Map<string, JsonPath>();

  /** With an empty `suffix`, as in install mode on Unix, a declared `tool.exe` is met by `tool`. */
  constructor(
    private readonly definition: FormDefinition,
    private readonly slot: string,
    private readonly suffix: string,
  ) {
    definition.form.outputs?.assets?.forEach(({ slots, paths }, group) => {
      const placeOf = (index: number) => () =>
        definition.locate(['outputs', 'assets', group, 'slots', index]);
      if (!slots.some((each, index) => parseSlot(each, placeOf(index)) === slot)) return;
      paths.forEach((path, index) => {
        const at = ['outputs', 'assets', group, 'paths', index];
        const expanded = path.replace(/\$\{\.exe(?:\.target)?\}/g, '.exe');
        const exact = definition.form['x-formwork']?.verbatim;
        this.paths.set(
          requireSubpath(expanded, 'the output path', () => definition.locate(at), exact),
          at,
        );
      });
    });
  }

  /** The object, given all that is in the function's directory. Throws unless that is as declared. */
  object(collected: Tree, verbatim: boolean): Value {
    const directory = slotDirectory(this.slot);
    const entries = verbatim ? collected : filesOf(collected);
    const whole = entries.find(({ path }) => path === directory);
    if (whole?.type === 'file') return fileValue(whole, verbatim);
    if (whole?.type === 'link') {
      throw new BuildError({
        message: `${this.definition.id} put a link in place of the directory for its results`,
        location: this.definition.locate(['function']),
        hint: 'Move or copy the results into that directory.',
      });
    }

    const met = new Set(['.']);
    const undeclared: string[] = [];
    const tree: TreeEntry[] = [];
    for (const entry of entries) {
      if (!entry.path.startsWith(`${directory}/`)) continue;
      const path = entry.path.slice(directory.length + 1);
      const program = this.suffix === '' && !this.paths.has(path) && this.paths.has(`${path}.exe`);
      let declared = program || this.paths.has('.');
      if (program) met.add(`${path}.exe`);
      for (let above = path; above !== ''; above = parentPath(above)) {
        if (!this.paths.has(above)) continue;
        met.add(above);
        declared = true;
      }
      // An empty directory that is not declared is no mistake, and no part of the object.
      if (declared)
        tree.push(entry.type === 'file' && !verbatim ? treeFile(path, entry, program) : { ...entry, path });
      else if (entry.type !== 'directory') undeclared.push(path);
    }
    const missing = [...this.paths.keys()].filter((path) => !met.has(path));
    if (missing.length + undeclared.length > 0) throw new BuildError(this.problems(missing, undeclared));
    return verbatim ? { kind: 'tree', tree, verbatim } : { kind: 'tree', tree };
  }

  private problems(missing: readonly string[], undeclared: readonly string[]): Diagnostic[] {
    const { id, locate } = this.definition;
    const name = `${id} -s ${this.slot}`;
    const problems: Diagnostic[] = [];
    if (missing.length > 0) {
      const slip = nearest(missing[0]!, undeclared);
      problems.push({
        message: `${name} did not produce ${listSome(missing, 20)}`,
        location: locate(this.paths.get(missing[0]!)!),
        hint: slip
          ? `It produced \`${slip}\`.`
          : 'Write each declared path under ${SLOT.request}, or remove it from `paths`.',
      });
    }
    if (undeclared.length > 0) {
      problems.push({
        message: `${name} produced ${listSome(undeclared, 20)}, which it does not declare`,
        location: locate([...this.paths.values()][0]?.slice(0, -1) ?? ['outputs']),
        hint: 'Add them or their directory to `paths`, or write them outside the slot.',
      });
    }
    return problems;
  }
}
