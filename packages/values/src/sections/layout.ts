// Where the forms and each asset lie in a large values file. Parsing them all takes longer than a small rebuild, so a
// trace keeps the layout for as long as the file has its stamp. `--autofix` knows what it moves, and hands it on.
import { isAscii, isUtf8 } from 'node:buffer';
import {
  type Asset,
  AssetList,
  type Json,
  sameStamp,
  sha256,
  type Stamp,
  traceKey,
  type Traces,
} from '@formwork/core';
import { applyChanges, type Change } from '../json/autofix.js';
import type { Values } from '../format/document.js';
import { parseChecked } from '../json/json-file.js';
import { validValues } from '../format/valid-values.js';
import { listIn, Spans } from '../json/spans.js';

/** In bytes. */
export type Range = { start: number; end: number };

/** What a buffer and a snapshot have in common. */
export interface Bytes {
  readonly length: number;
  subarray(start?: number, end?: number): Buffer;
}

/** A list of valid assets. `steps` lead from its start to the start of the first, to the end of that, and so on. */
type AssetsLayout = Range & {
  bundle: number;
  steps: number[];
  groups: readonly number[];
  digests: Record<number, string | undefined>;
};

export type Layout = {
  /** They have not been checked. */
  forms?: Range & { digest: string; isAscii: boolean };
  lists: AssetsLayout[];
};

const keyOf = (file: string) => traceKey('layout of a values file 1', file);

/** Null if the file has been read with this stamp, and no layout was made. */
export async function recallLayout(
  traces: Traces,
  file: string,
  stamp: Stamp,
): Promise<Layout | null | undefined> {
  const known = (await traces.read(keyOf(file)))?.data as { stamp: Stamp; json: string } | undefined;
  return known && sameStamp(known.stamp, stamp) ? (JSON.parse(known.json) as Layout | null) : undefined;
}

export async function keepLayout(
  traces: Traces,
  file: string,
  stamp: Stamp,
  layout: Layout | null,
): Promise<void> {
  if (!sameStamp(stamp, stamp)) return;
  // As text, since the canonical form of so many numbers is slow to make.
  const data: Json = { stamp, json: JSON.stringify(layout) };
  await traces.write({ key: keyOf(file), tree: [], data });
}

/** The file's text with an empty list in the place of each of these. */
export function textWithout(bytes: Bytes, ranges: readonly (Range | undefined)[]): string {
  const sorted = ranges.flatMap((range) => range ?? []).sort((a, b) => a.start - b.start);
  const pieces = [...sorted, { start: bytes.length }].map(({ start }, at) =>
    bytes.subarray(sorted[at - 1]?.end, start).toString(),
  );
  return pieces.join('[]').replace(/^\ufeff/, '');
}

/** Undefined unless the file is UTF-8, and all of it but the forms is valid and pinned. */
export async function findLayout(file: string, bytes: Buffer): Promise<Layout | undefined> {
  if (!isUtf8(bytes)) return undefined;
  // One character for each byte. No byte of a longer character means anything in JSON.
  const spans = new Spans(bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '   '));
  const span = listIn(spans, ['forms']);
  const values = (await validValues(file, textWithout(bytes, [span]))) as Values | undefined;
  if (!values) return undefined;

  const lists: AssetsLayout[] = [];
  for (const [bundle, { assets }] of (values.bundles ?? []).entries()) {
    if (!assets) continue;
    const list = listIn(spans, ['bundles', bundle, 'assets']);
    if (!list || assets.some((asset) => asset['x-formwork']?.source)) return undefined;
    const bounds = assets.flatMap((_, index) => [list.child(index)!.start, list.child(index)!.end]);
    const steps = bounds.map((bound, at) => bound - (bounds[at - 1] ?? list.start));
    const { groups, digests } = AssetList.from(assets);
    lists.push({ bundle, start: list.start, end: list.end, steps, groups, digests });
  }
  if (!span) return { lists };
  const { start, end } = span;
  const forms = bytes.subarray(start, end);
  return { forms: { start, end, digest: sha256(forms), isAscii: isAscii(forms) }, lists };
}

const knownBounds = new WeakMap<AssetsLayout, Int32Array>();

function rangeOf(list: AssetsLayout, index: number): [start: number, end: number] {
  let bounds = knownBounds.get(list);
  if (!bounds) {
    knownBounds.set(list, (bounds = new Int32Array(list.steps)));
    for (let at = 0, sum = list.start; at < bounds.length; at++) bounds[at] = sum += bounds[at]!;
  }
  return [bounds[2 * index]!, bounds[2 * index + 1]!];
}

const assetText = (bytes: Bytes, list: AssetsLayout, index: number) =>
  bytes.subarray(...rangeOf(list, index)).toString();

/** `edited` has the text of the assets that are no longer as in `bytes`. */
export function assetsIn(
  file: string,
  bytes: Bytes,
  list: AssetsLayout,
  edited: ReadonlyMap<number, string> = new Map(),
): AssetList {
  const digests = { ...list.digests };
  for (const index of edited.keys()) digests[list.groups[index]!] = undefined;
  const parsed = new Map<number, Asset>();
  const at = (index: number) => {
    if (!parsed.has(index))
      parsed.set(index, parseChecked(file, edited.get(index) ?? assetText(bytes, list, index)) as Asset);
    return parsed.get(index)!;
  };
  return new AssetList(list.groups, at, digests);
}

/** The file with new pins, in pieces, and its layout. Each change is to a field of an asset. */
export function repin(
  file: string,
  bytes: Bytes,
  { forms, lists }: Layout,
  changes: readonly Change[],
): { pieces: Buffer[]; layout: Layout } {
  const byBundle = new Map<unknown, Map<number, Change[]>>();
  for (const [[, bundle, , index, ...field], value] of changes) {
    const byAsset = byBundle.get(bundle) ?? byBundle.set(bundle, new Map()).get(bundle)!;
    byAsset.set(index as number, [...(byAsset.get(index as number) ?? []), [field, value]]);
  }
  const pieces: Buffer[] = [];
  let [copied, growth, growthBeforeForms] = [0, 0, 0];

  const moved = lists.map((list): AssetsLayout => {
    const start = list.start + growth;
    const edited = new Map<number, string>();
    const steps = [...list.steps];
    for (const [index, own] of [...(byBundle.get(list.bundle) ?? [])].sort(([a], [b]) => a - b)) {
      const [from, to] = rangeOf(list, index);
      edited.set(index, applyChanges(assetText(bytes, list, index), own));
      const piece = Buffer.from(edited.get(index)!);
      pieces.push(bytes.subarray(copied, from), piece);
      copied = to;
      growth += piece.length - (to - from);
      steps[2 * index + 1] = piece.length;
    }
    if (forms && list.start < forms.start) growthBeforeForms = growth;
    const { digests } = edited.size > 0 ? assetsIn(file, bytes, list, edited) : list;
    return { ...list, start, end: list.end + growth, steps, digests };
  });
  pieces.push(bytes.subarray(copied));
  if (!forms) return { pieces, layout: { lists: moved } };
  const [start, end] = [forms.start + growthBeforeForms, forms.end + growthBeforeForms];
  return { pieces, layout: { forms: { ...forms, start, end }, lists: moved } };
}
