import {
  type BlobRef,
  BuildError,
  comparePaths,
  filesOf,
  normalizeSubpath,
  parseId,
  parseSlot,
  type Place,
  sha256,
  type ShellText,
  type Task,
  tokens,
  type Value,
  valueId,
  type ValueShell,
  type ValueType,
  withoutSecrets,
} from '@formwork/core';
import { literalText, parseWords } from '@formwork/vsl';
import { type Contents, mergeContents, type Stored } from '../release/contents.js';
import { isWebAddress } from '../transfer/download.js';

type Outcome = Awaited<ReturnType<ValueShell['run']>>;
type Entries = Pick<Contents, 'objects' | 'posts' | 'bundles'>;

/** Gathers the values of one part of a release, and what each is the answer to. */
export class Part {
  /** By value id. */
  readonly values = new Map<string, BlobRef>();
  private readonly awaitingPosition = new Map<Stored, string>();
  private readonly shell: ValueShell;

  constructor(
    private readonly task: Task,
    private readonly library: string,
  ) {
    this.shell = task.build.host.get(tokens.valueShell);
  }

  /** Runs a line of the script. What it takes out of a value with -m or -n does not matter: the whole is shipped. */
  async build(line: ShellText): Promise<Partial<Entries>> {
    const { task, shell } = this;
    const [verb, written] = parseWords(line.text, line.place).map(literalText);
    if (verb === 'install-object' || verb === 'enter-object') {
      throw new BuildError({
        message: `${verb} cannot be distributed, since its result is for this machine only`,
        location: line.place?.(0, verb.length),
        hint: 'Use get-object. Consumers can then install the object.',
      });
    }
    // Where the id can be read off, before any time is spent on building it.
    if (written?.includes('@')) this.requireOwn(written, line.place);
    const outcome = await shell.run(task, line);
    const { target, document, whole } = outcome;
    const { id, slot } = target;
    this.requireOwn(id, line.place);
    if (!whole)
      throw new BuildError({
        message: `the rule ${id} finished without a value to distribute`,
        location: line.place?.(),
      });
    if (target.kind === 'bundle') return { bundles: [await this.bundle(outcome)] };
    const rule = target.kind === 'rule' && (await task.find({ kind: 'rule', id }));
    if (rule) return { posts: [{ id: rule.id, slot, document, value: await this.keep('o', whole) }] };
    return { objects: [await this.object(outcome, whole)] };
  }

  /** The specification wants the library's values files in the store. Consumers never evaluate them. */
  async addValuesFiles(): Promise<void> {
    const { task } = this;
    for (const { text, forms, bundles, distributions } of await task.build.host
      .get(tokens.valuesFiles)
      .documents(task)) {
      const own = [...forms, ...bundles].some(({ id }) => parseId(id).library === this.library);
      if (!own || distributions.length > 0) continue;
      const unix = text.replaceAll('\r', '');
      this.values.set(valueId('j', sha256(unix)), await task.build.store.putBytes(unix));
    }
  }

  /** The trace store, once it is known where in the zip each value went. */
  contents(
    id: string,
    lines: readonly Partial<Entries>[],
    positions: Map<string, Stored>,
    uses: Contents['uses'],
  ): Contents {
    for (const [stored, name] of this.awaitingPosition) Object.assign(stored, positions.get(name));
    const empty = { version: 1, id, objects: [], posts: [], bundles: [], uses: [] };
    return {
      ...mergeContents(
        id,
        lines.map((line) => ({ ...empty, ...line })),
      ),
      uses,
    };
  }

  private requireOwn(id: string, place: Place | undefined): void {
    const { library, module } = parseId(id, place);
    if (module === `${this.library}.Distribution`) {
      throw new BuildError({
        message: `${module} is the name of the release's own files`,
        location: place?.(),
        hint: 'Rename the module.',
      });
    }
    if (library === this.library) return;
    throw new BuildError({
      message: `${id} belongs to the foreign library ${library}, and a distribution of ${this.library} may define only its own`,
      location: place?.(),
      hint: `Remove the line. A form of ${this.library} may still use it.`,
    });
  }

  private async keep(type: ValueType, value: Value): Promise<Stored> {
    const blob = await this.shell.asBlob(this.task, value);
    const name = valueId(type, blob.sha256);
    const stored: Stored = { file: '', offset: 0, size: blob.size, sha256: blob.sha256 };
    if (value.verbatim) stored.verbatim = true;
    if (value.kind === 'blob' && value.executable) stored.executable = true;
    this.values.set(name, blob);
    this.awaitingPosition.set(stored, name);
    return stored;
  }

  private async object({ target, document }: Outcome, whole: Value): Promise<Contents['objects'][number]> {
    const { task, shell } = this;
    const definition = await task.resolve('form', target.id);
    const { id } = definition;
    // A post to a form may leave the slot unsaid.
    const slots = new Set(
      definition.kind === 'form'
        ? definition.form.outputs?.assets?.flatMap((each) => each.slots)
        : definition.slots,
    );
    const slot = target.slot ?? (slots.size === 1 ? parseSlot([...slots][0]!) : 'Release.Agnostic');
    const build =
      (target as { buildNumber?: string }).buildNumber ?? (await shell.buildNumber(task, id, slot, whole));
    const tree = await shell.publics(task, { id: target.id, slot, document });
    const executables = filesOf(tree).flatMap(({ path, executable }) => (executable ? [path] : []));
    // They may come from verbatim objects, whose links and names a plain zip would refuse.
    const verbatim = tree.some(({ type, path }) => type === 'link' || path.includes('\\'));
    const installed: Value = verbatim ? { kind: 'tree', tree, verbatim } : { kind: 'tree', tree };
    const exact = [...((await shell.verbatimPublics?.(task, { id: target.id, slot, document })) ?? [])];
    const marks = { executables, verbatim: exact.length > 0 ? exact : undefined };
    const publics = tree.length > 0 ? { value: await this.keep('o', installed), ...marks } : undefined;
    return { id, slot, document, build, value: await this.keep('o', whole), publics };
  }

  /** The whole bundle is described, so that a consumer's get-bundle is never silently short of an asset. */
  private async bundle({ target }: Outcome): Promise<Contents['bundles'][number]> {
    const { task, shell } = this;
    const { id, bundle } = await task.resolve('bundle', target.id);
    const assets = [];
    for (const { path: written, origin, size, checksum } of bundle.assets ?? []) {
      const path = normalizeSubpath(written) ?? written;
      if (target.path === undefined || target.path === path) {
        assets.push({ path, value: await this.keep('a', await shell.asset(task, { id: target.id, path })) });
        continue;
      }
      const { mirrors = [] } = bundle.listing?.origins?.find(({ name }) => name === (origin ?? name)) ?? {};
      const web = mirrors.filter(isWebAddress).map(withoutSecrets);
      assets.push({
        path,
        size: typeof size === 'number' ? size : undefined,
        checksum: { ...checksum },
        mirrors: web,
      });
    }
    return { id, assets: assets.sort((a, b) => comparePaths(a.path, b.path)) };
  }
}
