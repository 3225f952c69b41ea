// Takes the forms out of a values file's text, and from a large one the assets too.
import { type AssetList, sha256, type Stamp, type Traces } from '@formwork/core';
import { type Editable, wholeFile } from './autofix.js';
import { decodeOnce } from './json-file.js';
import { assetsIn, findLayout, keepLayout, type Layout, recallLayout, repin, textWithout } from './layout.js';
import { listIn, Spans } from './spans.js';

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

function formsIn(bytes: Buffer, { forms }: Layout): FormsText {
  if (!forms) return formsText('[]');
  const list = bytes.subarray(forms.start, forms.end);
  let text: string | undefined;
  // Offsets in the text serve for the bytes only in ASCII.
  const slice: FormsText['slice'] = (from, to) =>
    forms.isAscii ? list.toString('latin1', from, to) : (text ??= list.toString()).slice(from, to);
  return { digest: forms.digest, slice };
}

/** `stamp` is the one that the file had while its bytes were read, if that is sure. */
export async function split(traces: Traces, file: string, bytes: Buffer, stamp: Stamp): Promise<Split> {
  if (bytes.length < largeFile) return splitText(file, bytes);
  const known = await recallLayout(traces, file, stamp);
  const layout = known ?? (await findLayout(file, bytes));
  if (!layout) return splitText(file, bytes);
  if (!known) await keepLayout(traces, file, stamp, layout);

  const edited: Editable['edited'] = (changes) => {
    const next = repin(file, bytes, layout, changes);
    return { pieces: next.pieces, written: (own) => keepLayout(traces, file, own, next.layout) };
  };
  return {
    forms: formsIn(bytes, layout),
    assets: new Map(layout.lists.map((list) => [list.bundle, assetsIn(file, bytes, list)])),
    rest: textWithout(bytes, [layout.forms, ...layout.lists]),
    editable: { bytes, edited },
  };
}
