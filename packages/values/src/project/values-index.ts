// Every definition in the project's values files, by id.
import { join } from 'node:path';
import {
  BuildError,
  type BundleDefinition,
  type Diagnostic,
  fixTogether,
  type Form,
  type FormDefinition,
  isBuildError,
  laterDialect,
  type Locator,
  type Query,
  requirePins,
  requireSameDefinition,
  settleAll,
  type Task,
  type TaskKind,
  type ValuesDocument,
} from '@formwork/core';
import { formDefinition, toDocument } from '../format/document.js';
import { type FormPlace, FormTable } from '../sections/form-table.js';
import { findIncluded } from './includes.js';
import { decodeOnce, parseChecked, parseJson } from '../json/json-file.js';
import { validValues } from '../format/valid-values.js';
import { type FormList, formListKind, formsTextKind, sectionsOf } from '../sections/sections.js';
import { changedMeanwhile } from '../sections/snapshot.js';
import { locatorFor } from '../json/spans.js';

const valuesFileName = /(?:^|\.)values\.jsonc?$/;

/** A values file whose forms are parsed one by one, as they are wanted. */
interface OpenFile {
  document: ValuesDocument;
  list: FormList;
  table: FormTable;
  formAt(place: FormPlace): FormDefinition;
}

export interface ValuesIndex {
  documents: ValuesDocument[];
  /** Those that are no distribution. */
  files: OpenFile[];
  /** The file with the most forms is searched by itself, and `forms` has those of the others. */
  largest?: OpenFile;
  forms: Map<string, { file: OpenFile; place: FormPlace }>;
  bundles: Map<string, BundleDefinition>;
}

async function open(task: Task, file: string, system: boolean): Promise<OpenFile | undefined> {
  const [sections, list] = await Promise.all([sectionsOf(task, file), task.ask(formListKind, file)]);
  if (!sections) return undefined;
  if ('problems' in sections) throw new BuildError(sections.problems);
  const { bytes, forms, assets, rest, edit } = sections;
  const value = list && (await validValues(file, rest));
  if (!list || !value) {
    const whole = await parseJson(file, bytes());
    (await import('../format/validation.js')).validateValues(whole.value, whole.locate);
    throw changedMeanwhile(file);
  }
  let locator: Locator | undefined;
  const locate: Locator = (...at) => (locator ??= locatorFor(file, decodeOnce(file, bytes()).text))(...at);
  const table = new FormTable(list.table);
  const parsed = new Map<number, FormDefinition>();
  const formAt = ({ position, start, end }: FormPlace) => {
    if (!parsed.has(position))
      parsed.set(
        position,
        formDefinition(parseChecked(file, forms.slice(start, end)) as Form, position, locate),
      );
    return parsed.get(position)!;
  };
  const document = {
    ...requirePins(toDocument(file, { value, text: rest, locate }, system, system ? undefined : edit)),
    get text() {
      return decodeOnce(file, bytes()).text;
    },
    get forms() {
      return table.all.map(formAt);
    },
  };
  for (const [index, list] of assets) list.putInto(document.bundles[index]!.bundle);
  return { document, list, table, formAt };
}

function findForm({ forms, largest }: ValuesIndex, id: string): FormDefinition | undefined {
  const { file = largest, place = largest?.table.find(id) } = forms.get(id) ?? {};
  return place && file!.formAt(place);
}

function addForms(index: ValuesIndex, file: OpenFile, isLargest: boolean): void {
  if (isLargest && !file.list.hasRepeats) {
    for (const id of index.forms.keys()) {
      const place = file.table.find(id);
      if (place) requireSameDefinition(findForm(index, id)!, file.formAt(place));
    }
    index.largest = file;
    return;
  }
  for (const place of file.table.all) {
    const first = findForm(index, place.id);
    if (first) requireSameDefinition(first, file.formAt(place));
    else index.forms.set(place.id, { file, place });
  }
}

function add(index: ValuesIndex, file: OpenFile, isLargest: boolean): void {
  index.documents.push(file.document);
  if (file.document.distributions.length > 0) return;
  index.files.push(file);
  addForms(index, file, isLargest);
  for (const bundle of file.document.bundles) {
    const first = index.bundles.get(bundle.id);
    if (!first) index.bundles.set(bundle.id, bundle);
    else {
      requireSameDefinition(first, bundle);
      fixTogether(first, bundle);
    }
  }
}

async function readIndex(task: Task): Promise<ValuesIndex> {
  const index: ValuesIndex = { documents: [], files: [], forms: new Map(), bundles: new Map() };
  const problems: Diagnostic[] = [];
  const asProblems = (error: unknown) => {
    if (!isBuildError(error) || error.usage) throw error;
    return error.diagnostics;
  };
  const opened = await settleAll(
    findIncluded(task, valuesFileName).map(({ file, system }) => open(task, file, system).catch(asProblems)),
  );
  const sizes = opened.map((each) => (each && 'document' in each ? each.table.text.length : 0));
  const largest = opened[sizes.indexOf(sizes.reduce((a, b) => Math.max(a, b), 0))];
  for (const each of opened) {
    try {
      if (each && 'document' in each) add(index, each, each === largest);
      else problems.push(...(each ?? []));
    } catch (error) {
      problems.push(...asProblems(error));
    }
  }
  if (problems.length > 0) throw new BuildError(problems);
  return index;
}

const indexSpec = { key: 'values files' };
export const indexOf = (task: Task): Promise<ValuesIndex> => task.need(indexSpec, readIndex);

/** The index, for a task that uses only one aspect of it. A change to any other stops here. */
const aspectKind: TaskKind<'forms' | 'ids', { index: ValuesIndex; aspect: string }> = {
  name: 'values-aspect',
  run: async (task, aspect) => ({ index: await indexOf(task), aspect }),
  fingerprint: ({ index, aspect }) =>
    aspect === 'forms'
      ? index.files.map(({ list }) => list.digest)
      : [
          index.files.flatMap(({ list, table }) => (table.isEmpty ? [] : list.idsDigest)),
          [...index.bundles.keys()],
        ],
};

export const valuesKinds = [formsTextKind, formListKind, aspectKind];

export async function findDefinition(
  task: Task,
  { kind, id, defining }: Query,
): Promise<FormDefinition | BundleDefinition | undefined> {
  if (defining) {
    // A rule that defines an id has no need to run again because some other definition was edited.
    const { index } = await task.ask(aspectKind, 'ids');
    if (!(kind === 'form' ? findForm(index, id) : index.bundles.get(id))) return undefined;
  }
  if (kind === 'bundle') return (await indexOf(task)).bundles.get(id);
  return findForm((await task.ask(aspectKind, 'forms')).index, id);
}

export async function allDefinitions(task: Task): Promise<(FormDefinition | BundleDefinition)[]> {
  // Here, since the catalogs are read by `list` and `check`, and when an id is not found.
  if (task.stat(join(task.build.settings.projectDirectory, 'dk.u')))
    task.warn(laterDialect('dk.u', 'It passes over that file, and so over all that it imports or defines.'));
  const index = await indexOf(task);
  const ids = new Set(index.files.flatMap(({ table }) => table.all.map(({ id }) => id)));
  return [...[...ids].map((id) => findForm(index, id)!), ...index.bundles.values()];
}
