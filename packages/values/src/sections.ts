// A values file is read as two sections: its forms, and the rest. The forms of a large project take most of
// its bytes and seldom change, while `--autofix` edits the bundles after every edit of a source. So each
// section has tasks of its own, and a form is parsed only when it has to be evaluated.
import { readFileSync } from 'node:fs';
import {
  type Diagnostic,
  type Form,
  isBuildError,
  sha256,
  stampOf,
  type Task,
  type TaskKind,
  unknownStamp,
} from '@formwork/core';
import { queueChange } from './autofix.js';
import { type Edit, lookupId } from './document.js';
import { checkFileSize, validValues } from './json-file.js';
import { Spans } from './spans.js';
import { type FormsText, type Split, split } from './split.js';

export interface Sections extends Pick<Split, 'forms' | 'assets' | 'rest'> {
  bytes: Buffer;
  edit: Edit;
}

/** Undefined if there is no such file. A problem is returned, so that those of all files can be told together. */
export function sectionsOf(
  asker: Task,
  file: string,
): Promise<Sections | { problems: readonly Diagnostic[] } | undefined> {
  return asker.need({ key: `values file ${file}` }, async (task) => {
    const stats = task.stat(file);
    if (!stats?.isFile()) return undefined;
    try {
      checkFileSize(file, stats.size);
      const bytes = readFileSync(file);
      const stamp = task.stillHolds(file) ? stampOf(stats) : unknownStamp;
      const { editable, ...parts } = await split(task.build.traces, file, bytes, stamp);
      return { bytes, ...parts, edit: (...change) => queueChange(task, file, editable, change) };
    } catch (error) {
      if (isBuildError(error)) return { problems: error.diagnostics };
      throw error;
    }
  });
}

/** Stops a change that leaves the text of the forms as it was. */
export const formsTextKind: TaskKind<string, FormsText | undefined> = {
  name: 'values-forms-text',
  async run(task, file) {
    const sections = await sectionsOf(task, file);
    return sections && 'forms' in sections ? sections.forms : undefined;
  },
  fingerprint: (forms) => forms?.digest ?? null,
};

export interface FormList {
  ids: string[];
  /** Where each form starts and ends in the section. */
  starts: number[];
  ends: number[];
  /** Of what the forms say, whatever their layout and comments. */
  digest: string;
}

/** Checks a file's forms, and says where each is. Null if something is wrong with them. */
export const formListKind: TaskKind<string, FormList | null> = {
  name: 'values-forms',
  async run(task, file) {
    const section = (await task.ask(formsTextKind, file))?.slice() ?? '[]';
    const values = await validValues(file, `{"schema_version":{"major":1,"minor":0},"forms":${section}}`);
    if (!values) return null;
    const { forms } = values as { forms: Form[] };
    const list = new Spans(section).find([]).span;
    return {
      ids: forms.map(({ id }) => lookupId(id)),
      starts: forms.map((_, index) => list.child(index)!.start),
      ends: forms.map((_, index) => list.child(index)!.end),
      digest: sha256(JSON.stringify(forms)),
    };
  },
};
