// Takes the forms out of a values file's text, and from a large one the assets too.
import { readFileSync, type Stats } from 'node:fs';
import { type AssetList, sameStamp, sha256, stampOf, statIfAny, type Task } from '@formwork/core';
import { type Editable, wholeFile } from '../json/autofix.js';
import { decodeOnce } from '../json/json-file.js';
import {
  assetsIn,
  type Bytes,
  findLayout,
  keepLayout,
  type Layout,
  recallLayout,
  repin,
  textWithout,
} from './layout.js';
import { Snapshot } from './snapshot.js';
import { listIn, Spans } from '../json/spans.js';

export interface FormsText {
  digest: string;
  slice(start?: number, end?: number): string;
}

export interface Split {
  forms: FormsText;
  /** Valid assets, by the index of their bundle. */
  assets: Map<number, AssetList>;
  /** The file's text with an empty list in the place of each of those. If that and the forms are JSON, so is the whole. */
  rest: string;
  editable: Editable;
}

const largeFile = 1 << 18;

const formsText = (text: string): FormsText => ({
  digest: sha256(text),
  slice: (from, to) => text.slice(from, to),
});

function splitText(file: string, bytes: Buffer): Split {
  const { text } = decodeOnce(file, bytes);
  const span = listIn(new Spans(text), ['forms']);
  return {
    forms: formsText(span ? text.slice(span.start, span.end) : '[]'),
    assets: new Map(),
    rest: span ? `${text.slice(0, span.start)}[]${text.slice(span.end)}` : text,
    editable: wholeFile(file, bytes),
  };
}

function formsIn(bytes: Bytes, { forms }: Layout): FormsText {
  if (!forms) return formsText('[]');
  const { start, end, digest, isAscii } = forms;
  let text: string | undefined;
  // Offsets in the text serve for the bytes only in ASCII.
  const slice: FormsText['slice'] = (from = 0, to = end - start) =>
    isAscii
      ? bytes.subarray(start + from, start + to).toString('latin1')
      : (text ??= bytes.subarray(start, end).toString()).slice(from, to);
  return { digest, slice };
}

function splitBy(task: Task, file: string, layout: Layout, bytes: Buffer | Snapshot): Split {
  const editable: Editable = {
    bytes: () => (bytes instanceof Snapshot ? bytes.bytes : bytes),
    edited(changes) {
      const next = repin(file, bytes, layout, changes);
      return { pieces: next.pieces, written: (own) => keepLayout(task.build.traces, file, own, next.layout) };
    },
  };
  return {
    forms: formsIn(bytes, layout),
    assets: new Map(layout.lists.map((list) => [list.bundle, assetsIn(file, bytes, list)])),
    rest: textWithout(bytes, [layout.forms, ...layout.lists]),
    editable,
  };
}

/** `task` has just taken the file's `stats`. */
export async function split(task: Task, file: string, stats: Stats): Promise<Split> {
  const { build } = task;
  if (stats.size < largeFile) return splitText(file, readFileSync(file));
  const known = await recallLayout(build.traces, file, stampOf(stats));
  if (known && sameStamp(stampOf(statIfAny(file)), stampOf(stats))) {
    const snapshot = new Snapshot(file, stats);
    build.onClose(() => snapshot.taken);
    return splitBy(task, file, known, snapshot);
  }
  const bytes = readFileSync(file);
  const isSettled = task.stillHolds(file);
  // A file that is read only once, as on a machine that builds from nothing, is not worth it.
  const layout = known === null || build.settings.autofix ? await findLayout(file, bytes) : undefined;
  if (isSettled) await keepLayout(build.traces, file, stampOf(stats), layout ?? null);
  return layout ? splitBy(task, file, layout, bytes) : splitText(file, bytes);
}
