// A values file is read as two sections: its forms, and the rest. The forms of a large project take most of
// its bytes and seldom change, while `--autofix` edits the bundles after every edit of a source. So each
// section has tasks of its own, and a form is parsed only when it has to be evaluated.
import { type Diagnostic, type Form, isBuildError, sha256, type Task, type TaskKind } from '@formwork/core';
import { queueChange } from '../json/autofix.js';
import { type Edit, lookupId } from '../format/document.js';
import { FormTable } from './form-table.js';
import { checkFileSize } from '../json/json-file.js';
import { validValues } from '../format/valid-values.js';
import { Spans } from '../json/spans.js';
import { type FormsText, type Split, split } from './split.js';

export interface Sections extends Pick<Split, 'forms' | 'assets' | 'rest'> {
  bytes(): Uint8Array;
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
      const { editable, ...parts } = await split(task, file, stats);
      return {
        bytes: editable.bytes,
        ...parts,
        edit: (...change) => queueChange(task, file, editable, change),
      };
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
  /** The text of a `FormTable`. */
  table: string;
  hasRepeats: boolean;
  idsDigest: string;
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
    const ids = forms.map(({ id }) => lookupId(id));
    const places = ids.map((id, position) => {
      const { start, end } = list.child(position)!;
      return { id, position, start, end };
    });
    return {
      table: FormTable.textOf(places),
      hasRepeats: new Set(ids).size < ids.length,
      idsDigest: sha256(ids.join()),
      digest: sha256(JSON.stringify(forms)),
    };
  },
};
