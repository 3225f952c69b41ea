import {
  BuildError,
  type Diagnostic,
  didYouMean,
  type FormDefinition,
  type JsonPath,
  listSome,
  nearest,
  parseSlot,
  type Place,
  requireSubpath,
  type Tree,
  treeFile,
  type Value,
} from '@formwork/core';
import { slotDirectory } from '../syntax/variables.js';

export function declaredSlots({ form, locate }: FormDefinition): string[] {
  const slots = (form.outputs?.assets ?? []).flatMap((group, index) =>
    group.slots.map((slot, position) =>
      parseSlot(slot, () => locate(['outputs', 'assets', index, 'slots', position])),
    ),
  );
  return [...new Set(slots)];
}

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
      if (!slots.some((each) => parseSlot(each) === slot)) return;
      paths.forEach((path, index) => {
        const at = ['outputs', 'assets', group, 'paths', index];
        const expanded = path.replace(/\$\{\.exe(?:\.target)?\}/g, '.exe');
        this.paths.set(
          requireSubpath(expanded, 'the output path', () => definition.locate(at)),
          at,
        );
      });
    });
  }

  /** The object, given all that is in the function's directory. Throws unless that is as declared. */
  object(collected: Tree): Value {
    const directory = slotDirectory(this.slot);
    const files = collected.filter((entry) => entry.type === 'file');
    const whole = files.find(({ path }) => path === directory);
    if (whole) return { kind: 'blob', blob: { sha256: whole.sha256, size: whole.size } };

    const met = new Set(['.']);
    const undeclared: string[] = [];
    const tree = files
      .filter(({ path }) => path.startsWith(`${directory}/`))
      .map((file) => {
        const path = file.path.slice(directory.length + 1);
        const program = this.suffix === '' && !this.paths.has(path) && this.paths.has(`${path}.exe`);
        let declared = program || this.paths.has('.');
        if (program) met.add(`${path}.exe`);
        for (let end = path.length; end > 0; end = path.lastIndexOf('/', end - 1)) {
          if (!this.paths.has(path.slice(0, end))) continue;
          met.add(path.slice(0, end));
          declared = true;
        }
        if (!declared) undeclared.push(path);
        return treeFile(path, file, program);
      });
    const missing = [...this.paths.keys()].filter((path) => !met.has(path));
    if (missing.length + undeclared.length > 0) throw new BuildError(this.problems(missing, undeclared));
    return { kind: 'tree', tree };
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
