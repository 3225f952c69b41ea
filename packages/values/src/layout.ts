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
import { applyChanges, type Change } from './autofix.js';
import type { Values } from './document.js';
import { parseChecked, validValues } from './json-file.js';
import { listIn, Spans } from './spans.js';

/** In bytes. */
export type Range = { start: number; end: number };

/** A list of valid assets. `bounds` has the start and the end of each. */
type AssetsLayout = Range & {
  bundle: number;
  bounds: number[];
  groups: readonly number[];
  digests: Record<number, string | undefined>;
};

export type Layout = {
  /** They have not been checked. */
  forms?: Range & { digest: string; isAscii: boolean };
  lists: AssetsLayout[];
};

const keyOf = (file: string) => traceKey('layout of a values file 1', file);

export async function recallLayout(traces: Traces, file: string, stamp: Stamp): Promise<Layout | undefined> {
  const known = (await traces.read(keyOf(file)))?.data as { stamp: Stamp; json: string } | undefined;
  return known && sameStamp(known.stamp, stamp) ? (JSON.parse(known.json) as Layout) : undefined;
}

export async function keepLayout(traces: Traces, file: string, stamp: Stamp, layout: Layout): Promise<void> {
  if (!sameStamp(stamp, stamp)) return;
  // As text, since the canonical form of so many numbers is slow to make.
  const data: Json = { stamp, json: JSON.stringify(layout) };
  await traces.write({ key: keyOf(file), tree: [], data });
}

/** The file's text with an empty list in the place of each of these. */
export function textWithout(bytes: Buffer, ranges: readonly (Range | undefined)[]): string {
  const sorted = ranges.flatMap((range) => range ?? []).sort((a, b) => a.start - b.start);
  const pieces = [...sorted, { start: bytes.length }].map(({ start }, at) =>
    bytes.toString('utf8', sorted[at - 1]?.end, start),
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
    const { groups, digests } = AssetList.from(assets);
    lists.push({ bundle, start: list.start, end: list.end, bounds, groups, digests });
  }
  if (!span) return { lists };
  const { start, end } = span;
  const forms = bytes.subarray(start, end);
  return { forms: { start, end, digest: sha256(forms), isAscii: isAscii(forms) }, lists };
}

const assetText = (bytes: Buffer, { bounds }: AssetsLayout, index: number) =>
  bytes.toString('utf8', bounds[2 * index], bounds[2 * index + 1]);

/** `edited` has the text of the assets that are no longer as in `bytes`. */
export function assetsIn(
  file: string,
  bytes: Buffer,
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
  bytes: Buffer,
  { forms, lists }: Layout,
  changes: readonly Change[],
): { pieces: Buffer[]; layout: Layout } {
  const byAsset = new Map<string, Change[]>();
  for (const [[, bundle, , index, ...field], value] of changes) {
    const key = `${bundle} ${index}`;
    byAsset.set(key, [...(byAsset.get(key) ?? []), [field, value]]);
  }
  const touched = new Set(changes.map(([path]) => path[1]));
  const pieces: Buffer[] = [];
  let [copied, growth, growthBeforeForms] = [0, 0, 0];

  const moved = lists.map((list): AssetsLayout => {
    const start = list.start + growth;
    const edited = new Map<number, string>();
    const bounds = list.bounds.map((bound, at) => {
      const own = at % 2 === 1 && touched.has(list.bundle) && byAsset.get(`${list.bundle} ${at >> 1}`);
      if (!own) return bound + growth;
      const text = applyChanges(assetText(bytes, list, at >> 1), own);
      const from = list.bounds[at - 1]!;
      edited.set(at >> 1, text);
      pieces.push(bytes.subarray(copied, from), Buffer.from(text));
      copied = bound;
      growth += Buffer.byteLength(text) - (bound - from);
      return bound + growth;
    });
    if (forms && list.start < forms.start) growthBeforeForms = growth;
    const { digests } = edited.size > 0 ? assetsIn(file, bytes, list, edited) : list;
    return { ...list, start, end: list.end + growth, bounds, digests };
  });
  pieces.push(bytes.subarray(copied));
  if (!forms) return { pieces, layout: { lists: moved } };
  const [start, end] = [forms.start + growthBeforeForms, forms.end + growthBeforeForms];
  return { pieces, layout: { forms: { ...forms, start, end }, lists: moved } };
}
