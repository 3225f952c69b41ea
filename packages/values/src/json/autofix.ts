import {
  chmodSync,
  closeSync,
  openSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import {
  BuildError,
  type JsonPath,
  Observer,
  renameOver,
  type Stamp,
  type Task,
  temporaryName,
} from '@formwork/core';
import { decodeOnce } from './json-file.js';
import { type Span, Spans } from './spans.js';

export type Change = [path: JsonPath, value: string | number];

/** Text for new members at the end of an object, laid out like the last member that it has. */
function insertion(spans: Spans, object: Span, members: readonly string[]): [at: number, text: string] {
  const last = object.lastChild();
  if (!last) return [object.start + 1, ` ${members.join(', ')} `];
  const before = spans.text.slice(object.start, last.keyStart);
  const lead = /\r?\n[ \t]*$/.exec(before)?.[0] ?? ' ';
  // On lines of their own they go before the last member, so that a comment after it stays with it.
  if (lead !== ' ') return [last.keyStart!, members.map((member) => `${member},${lead}`).join('')];
  return [last.end, members.map((member) => `, ${member}`).join('')];
}

/** The text with these values set, and every other character as it was. */
export function applyChanges(text: string, changes: readonly Change[]): string {
  const spans = new Spans(text);
  const edits: [start: number, end: number, text: string][] = [];
  const additions = new Map<Span, string[]>();
  for (const [path, value] of new Map(changes.map((change) => [change[0].join('\0'), change])).values()) {
    const { span, rest } = spans.find(path);
    if (rest.length === 0) edits.push([span.start, span.end, JSON.stringify(value)]);
    else {
      const nested = rest
        .slice(1)
        .reduceRight((inner: string, key) => `{ ${JSON.stringify(key)}: ${inner} }`, JSON.stringify(value));
      additions.set(span, [...(additions.get(span) ?? []), `${JSON.stringify(rest[0])}: ${nested}`]);
    }
  }
  for (const [object, members] of additions) {
    const [at, added] = insertion(spans, object, members);
    edits.push([at, at, added]);
  }
  let copied = 0;
  const pieces: string[] = [];
  for (const [start, end, replacement] of edits.sort((a, b) => a[0] - b[0])) {
    pieces.push(text.slice(copied, start), replacement);
    copied = end;
  }
  return pieces.join('') + text.slice(copied);
}

/** A file as it was read. */
export interface Editable {
  bytes(): Uint8Array;
  /** The pieces that it has with these changes, and what is to be told the stamp of a file of those. */
  edited(changes: readonly Change[]): { pieces: Uint8Array[]; written?(stamp: Stamp): Promise<void> };
}

export const wholeFile = (file: string, bytes: Uint8Array): Editable => ({
  bytes: () => bytes,
  edited(changes) {
    const { text, encode } = decodeOnce(file, bytes);
    return { pieces: [encode(applyChanges(text, changes))] };
  },
});

function writePieces(file: string, pieces: readonly Uint8Array[]): void {
  const descriptor = openSync(file, 'w');
  try {
    for (const piece of pieces) writeFileSync(descriptor, piece);
  } finally {
    closeSync(descriptor);
  }
}

/** Rewrites the file that `task` read as `original`, unless someone has changed it since. */
async function rewrite(
  task: Task,
  file: string,
  original: Editable,
  changes: readonly Change[],
): Promise<void> {
  const real = realpathSync(file);
  const temporary = temporaryName(real);
  try {
    const { pieces, written } = original.edited(changes);
    writePieces(temporary, pieces);
    chmodSync(temporary, statSync(real).mode);
    // Another build may just have made the same fixes.
    const isFixed = () => {
      if (task.stillHolds(file)) return false;
      const present = readFileSync(real);
      if (Buffer.concat(pieces).equals(present)) return true;
      if (present.equals(original.bytes())) return false;
      throw new BuildError({
        message: `${file} was edited during the build, so --autofix left it alone`,
        hint: 'Run the command again.',
      });
    };
    if (isFixed()) return;
    const stamp = new Observer({}).wrote(temporary, real, () => renameOver(temporary, real, isFixed));
    await written?.(stamp);
  } finally {
    rmSync(temporary, { force: true });
  }
}

/** Notes a change, to be written with the file's others at the end of the build. */
export function queueChange(task: Task, file: string, original: Editable, change: Change): void {
  const changes = task.build.local(`autofix ${file}`, () => {
    const all: Change[] = [];
    task.build.onClose(() => rewrite(task, file, original, all));
    return all;
  });
  changes.push(change);
}
