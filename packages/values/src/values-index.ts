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
import { formDefinition, toDocument } from './document.js';
import { findIncluded } from './includes.js';
import { decodeOnce, parseChecked, parseJson, validValues } from './json-file.js';
import { formListKind, formsTextKind, sectionsOf } from './sections.js';
import { locatorFor } from './spans.js';

const valuesFileName = /(?:^|\.)values\.jsonc?$/;

/** A values file whose forms are parsed one by one, as they are wanted. */
interface OpenFile {
  document: ValuesDocument;
  formIds: readonly string[];
  formsDigest: string;
  formAt(index: number): FormDefinition;
}

export interface ValuesIndex {
  documents: ValuesDocument[];
  /** Those that are no distribution. */
  files: OpenFile[];
  forms: Map<string, { file: OpenFile; position: number }>;
  bundles: Map<string, BundleDefinition>;
}

async function open(task: Task, file: string, system: boolean): Promise<OpenFile | undefined> {
  const [sections, list] = await Promise.all([sectionsOf(task, file), task.ask(formListKind, file)]);
  if (!sections) return undefined;
  if ('problems' in sections) throw new BuildError(sections.problems);
  const { bytes, forms, assets, rest, edit } = sections;
  const value = list && (await validValues(file, rest));
  if (!list || !value) {
    const whole = await parseJson(file, bytes);
    (await import('./validation.js')).validateValues(whole.value, whole.locate);
    throw new BuildError({ message: `${file} changed while it was being read`, hint: 'Build again.' });
  }
  let locator: Locator | undefined;
  const locate: Locator = (...at) => (locator ??= locatorFor(file, decodeOnce(file, bytes).text))(...at);
  const parsed: FormDefinition[] = [];
  const formAt = (index: number) =>
    (parsed[index] ??= formDefinition(
      parseChecked(file, forms.slice(list.starts[index], list.ends[index])) as Form,
      index,
      locate,
    ));
  const document = {
    ...requirePins(toDocument(file, { value, text: rest, locate }, system, system ? undefined : edit)),
    get text() {
      return decodeOnce(file, bytes).text;
    },
    get forms() {
      return list.ids.map((_, index) => formAt(index));
    },
  };
  for (const [index, list] of assets) list.putInto(document.bundles[index]!.bundle);
  return { document, formIds: list.ids, formsDigest: list.digest, formAt };
}

function findForm({ forms }: ValuesIndex, id: string): FormDefinition | undefined {
  const found = forms.get(id);
  return found?.file.formAt(found.position);
}

function add(index: ValuesIndex, file: OpenFile): void {
  index.documents.push(file.document);
  if (file.document.distributions.length > 0) return;
  index.files.push(file);
  file.formIds.forEach((id, position) => {
    const first = findForm(index, id);
    if (first) requireSameDefinition(first, file.formAt(position));
    else index.forms.set(id, { file, position });
  });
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
  for (const each of opened) {
    try {
      if (each && 'document' in each) add(index, each);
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
      ? index.files.map(({ formsDigest }) => formsDigest)
      : [[...index.forms.keys()], [...index.bundles.keys()]],
};

export const valuesKinds = [formsTextKind, formListKind, aspectKind];

export async function findDefinition(
  task: Task,
  { kind, id, defining }: Query,
): Promise<FormDefinition | BundleDefinition | undefined> {
  if (defining) {
    // A rule that defines an id has no need to run again because some other definition was edited.
    const { index } = await task.ask(aspectKind, 'ids');
    if (!(kind === 'form' ? index.forms : index.bundles).has(id)) return undefined;
  }
  if (kind === 'bundle') return (await indexOf(task)).bundles.get(id);
  return findForm((await task.ask(aspectKind, 'forms')).index, id);
}

export async function allDefinitions(task: Task): Promise<(FormDefinition | BundleDefinition)[]> {
  // Here, since the catalogs are read by `list` and `check`, and when an id is not found.
  if (task.stat(join(task.build.settings.projectDirectory, 'dk.u')))
    task.warn(laterDialect('dk.u', 'It passes over that file, and so over all that it imports or defines.'));
  const index = await indexOf(task);
  return [...[...index.forms.keys()].map((id) => findForm(index, id)!), ...index.bundles.values()];
}
