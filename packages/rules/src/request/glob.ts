// request.project.glob and request.ui.glob. A glob reads no file: prelude/sources.lua asks for an asset's size and
// checksum when a script first looks at them, and submits the asset unpinned, for its own task to read.
import { join } from 'node:path';
import {
  base32,
  type Bundle,
  canonicalJson,
  didYouMean,
  digestFile,
  glob,
  type GlobMatch,
  type GlobOptions,
  isBuildError,
  type Json,
  originOf,
  parseId,
  sha256,
  type Task,
} from '@formwork/core';
import { fieldsArgument, fromJson, isTruthy, textArgument, textsArgument } from '../language/datum.js';
import { type Datum, type HostFunction, ScriptError } from '../language/wire.js';

const fields = ['patterns', 'excludes', 'origin', 'project', 'cell', 'trace', 'strict', 'verbatim'] as const;

/** The sizes and checksums that each task's script has looked at, as `pinText`. */
const shown = new WeakMap<Task, Set<string>>();
const pinText = (mirrors: unknown, path: unknown, size: unknown, checksum: unknown) =>
  canonicalJson([mirrors, path, size, checksum]);

const optional = (value: Datum, what: string, otherwise: string) =>
  value === undefined ? otherwise : textArgument(value, what);

function cellDirectory(task: Task, cell: string): string {
  const { cells } = task.build.settings;
  if (Object.hasOwn(cells, cell)) return cells[cell]!;
  const hint = didYouMean(cell, Object.keys(cells)) ?? `Give it with --cell ${cell}=PATH.`;
  throw new ScriptError(`there is no cell named ${cell}. ${hint}`);
}

function match(task: Task, root: string, patterns: readonly string[], options: GlobOptions): GlobMatch[] {
  try {
    return glob(task, root, patterns, options);
  } catch (error) {
    if (!isBuildError(error)) throw error;
    const { message, hint } = error.diagnostics[0]!;
    throw new ScriptError(hint ? `${message}. ${hint}` : message);
  }
}

/** In the order of the patterns, each of which must match something, if only as the very name that it spells. */
function matchStrictly(task: Task, root: string, patterns: readonly string[], options: GlobOptions) {
  const unmatched = (matches: GlobMatch[]) => {
    const used = new Set(matches.flatMap((each) => each.patterns));
    return new Set(patterns.filter((_, position) => !used.has(position)));
  };
  let matches = match(task, root, patterns, options);
  const idle = unmatched(matches);
  if (idle.size > 0) {
    const spelt = patterns.map((each) => (idle.has(each) ? each.replace(/[*?[{}]/g, '[$&]') : each));
    matches = match(task, root, spelt, options);
    for (const pattern of unmatched(matches)) throw new ScriptError(`no file matches \`${pattern}\``);
  }
  return matches.sort((a, b) => a.patterns[0]! - b.patterns[0]!);
}

/** Gives the size and checksum of a file, on which the script depends from then on. */
function pinFunction(task: Task, root: string, mirror: string): HostFunction {
  return (argument) => async () => {
    const path = textArgument(argument, 'the path');
    const stats = task.stat(join(root, path));
    if (!stats?.isFile()) throw new ScriptError(`${path} was removed during the build`);
    const { size, sha256: digest } = await digestFile(task.build, join(root, path), stats);
    shown.set(
      task,
      (shown.get(task) ?? new Set<string>()).add(pinText([mirror], path, size, { sha256: digest })),
    );
    return [size, fromJson({ sha256: digest })];
  };
}

/** `Sources` bundles are named after their origin, and `Cells` bundles after their cell. */
export function globFunction(task: Task, group: 'Sources' | 'Cells'): HostFunction {
  return (argument) => {
    const options = fieldsArgument(argument, 'the argument of glob', fields);
    if (options.patterns === undefined)
      throw new ScriptError('glob needs patterns, as in { patterns = { "src/*.c" } }');
    const cell = optional(options.cell, 'cell', 'root');
    const origin = optional(options.origin, 'origin', group === 'Cells' ? cell : 'project-sources');
    const project = parseId(
      optional(options.project, 'project', 'OurProject_Std@0.1.0'),
      undefined,
      'definition',
    );
    const term = `X${base32(Buffer.from(sha256(group === 'Cells' ? cell : origin), 'hex'))}`;
    const id = `${project.module}.${group}.${term}@${project.version}`;
    const mirror = group === 'Sources' && cell === 'root' ? '.' : `cell://${cell}`;
    const root = mirror === '.' ? task.build.settings.projectDirectory : cellDirectory(task, cell);
    const patterns = textsArgument(options.patterns, 'patterns');
    const excludes = textsArgument(options.excludes, 'excludes');
    const verbatim = isTruthy(options.verbatim);

    return async () => {
      const matches = (isTruthy(options.strict) ? matchStrictly : match)(task, root, patterns, {
        excludes,
        verbatim,
      });
      const named = (files: boolean) =>
        matches.filter(({ type }) => (type === 'file') === files).map(({ path }) => ({ origin, path }));
      if (isTruthy(options.trace)) {
        task.unrepeatable();
        const title = `glob ${patterns.join(' ')} matches ${matches.length} file(s)`;
        const message = [title, ...matches.map(({ path }) => path)].join('\n  ');
        task.build.emit({ type: 'log', level: 'info', message });
      }
      const bundle = {
        id,
        listing: { origins: [{ name: origin, mirrors: [mirror] }] },
        assets: named(true),
        ...(verbatim && { 'x-formwork': { verbatim, others: named(false), excludes } }),
      };
      return [fromJson(bundle), `get-bundle ${id}`, `get-asset ${id}`, pinFunction(task, root, mirror)];
    };
  };
}

/** The bundles in values that have not been validated yet, as far as they look like bundles. */
function bundlesIn(values: Json | undefined): Bundle[] {
  const isObjects = (list: unknown = []) =>
    Array.isArray(list) && list.every((each) => each instanceof Object);
  const { bundles = [] } = (values ?? {}) as { bundles?: Bundle[] };
  if (!isObjects(bundles)) return [];
  return bundles.filter(({ assets, listing }) => isObjects(assets) && isObjects(listing?.origins));
}

/**
 * Takes the pins off the submitted assets that the script only looked at or copied, so that a bundle
 * is the same definition whenever it is submitted.
 */
export function unpinSources(task: Task, values: Json | undefined): void {
  const pins = shown.get(task);
  for (const bundle of pins ? bundlesIn(values) : []) {
    for (const asset of bundle.assets ?? []) {
      if (!pins!.has(pinText(originOf(bundle, asset)?.mirrors, asset.path, asset.size, asset.checksum)))
        continue;
      delete asset.size;
      delete asset.checksum;
      asset['x-formwork'] = { source: true };
    }
  }
}

/** A free rule is not shown the project, and must not hand it to a form unseen either. */
export function refuseSources(values: Json | undefined): void {
  const hasSources = ({ assets = [], 'x-formwork': extension }: Bundle) =>
    extension?.others !== undefined || assets.some((asset) => asset['x-formwork']?.source);
  if (bundlesIn(values).some(hasSources))
    throw new ScriptError('only a UI rule may submit a source without its checksum');
}
