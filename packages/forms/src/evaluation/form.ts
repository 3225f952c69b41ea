// Recursive: a form's words and precommands ask for the objects of other forms.
import { mkdirSync } from 'node:fs';
import {
  type Action,
  BuildError,
  canonicalJson,
  type FormDefinition,
  isBuildError,
  type JsonObject,
  meetsConstraints,
  quotePosix,
  settleAll,
  sha256,
  type Task,
  tidyTree,
  type Tree,
  type Value,
} from '@formwork/core';
import { asBlob } from '../values/archives.js';
import { FormFunction } from './form-function.js';
import { FormScope } from './form-scope.js';
import { Claims, Inputs } from './inputs.js';
import { readThroughLinks } from '../values/links.js';
import type { Publics } from './object.js';
import { DeclaredOutputs } from './outputs.js';
import { buildPrecommands, planPrecommands } from './precommand.js';
import { slotDirectory } from '../syntax/variables.js';

export interface FormRequest {
  slot: string;
  document: JsonObject;
  install: boolean;
}

export function objectLabel(
  id: string,
  { slot, document }: { slot: string | undefined; document: JsonObject },
): string {
  const request =
    Object.keys(document).length > 0 ? ` (request ${sha256(canonicalJson(document)).slice(0, 8)})` : '';
  return `${id}${slot ? ` -s ${slot}` : ''}${request}`;
}

/** A document as the NAME=VALUE words that make it. */
function documentWords(value: unknown, name = ''): string[] {
  if (value === null || value === undefined) return [];
  if (typeof value !== 'object') return [`${name}=${String(value)}`];
  return Object.entries(value).flatMap(([key, member]) =>
    documentWords(member, name ? `${name}[${key}]` : key),
  );
}

function debugHint({ task, definition, slot, document }: FormScope): string {
  if (task.build.definitions.isDefinedByTask('form', definition.id))
    return 'This form was made during the build, so there is no values file for enter-object to find it in.';
  const { projectDirectory, includes, systemIncludes, cells, passEnv } = task.build.settings;
  const fields = documentWords(document);
  const words = [
    'formwork',
    ...(projectDirectory === process.cwd() ? [] : ['-C', projectDirectory]),
    ...includes.flatMap((path) => ['-I', path]),
    ...systemIncludes.flatMap((path) => ['-isystem', path]),
    ...Object.entries(cells).flatMap(([name, path]) =>
      name === 'root' ? [] : ['--cell', `${name}=${path}`],
    ),
    ...passEnv.flatMap((name) => ['--pass-env', name]),
    ...['enter-object', definition.id, '-s', slot, ...(fields.length > 0 ? ['--', ...fields] : [])],
  ];
  return `To debug it in a shell: ${words.map(quotePosix).join(' ')}`;
}

/** Fails before the inputs are fetched if the form is for a machine that no executor has. */
async function requireExecutor(scope: FormScope, platform: Action['platform'], label: string): Promise<void> {
  const { build } = scope.task;
  const probe: Action = { commands: [], environment: {}, inputs: [], directories: [], outputs: [], platform };
  if (meetsConstraints(build, probe) || (await build.host.hooks.execute.promise(probe, scope.task))) return;
  await build.runAction(scope.task, { action: probe, label, place: scope.at('function', 'execution') });
}

/** Evaluates the function's words and the precommands, all at once. */
async function gather(scope: FormScope, run: FormFunction): Promise<void> {
  const words = run.evaluateWords();
  await words.named;
  if (scope.definition.form.precommands?.sequential) await words.done;
  await settleAll([words.done, planPrecommands(scope).then((planned) => buildPrecommands(scope, planned))]);
}

/** The action that the form would run, for `enter-object`. */
export async function prepareForm(
  task: Task,
  definition: FormDefinition,
  { slot, document }: FormRequest,
): Promise<Action> {
  const scope = new FormScope(task, definition, slot, document, false);
  const run = new FormFunction(scope);
  await run.evaluateConstraints();
  await gather(scope, run);
  return (await run.action()).action;
}

/** The object that the precommands have left in the slot. */
function objectOfInputs(scope: FormScope, declared: DeclaredOutputs, verbatim: boolean): Value {
  const tree = scope.inputs.tree();
  const directories = [...scope.inputs.directories].map((path) => ({ type: 'directory', path }) as const);
  if (verbatim) return declared.object(tidyTree([...tree, ...directories]), true);
  return declared.object(withoutLinks(scope, tree), false);
}

function withoutLinks(scope: FormScope, tree: Tree): Tree {
  if (!tree.some(({ type }) => type === 'link')) return tree;
  try {
    return readThroughLinks(tree, slotDirectory(scope.slot));
  } catch (error) {
    if (!isBuildError(error)) throw error;
    throw new BuildError({ ...error.diagnostics[0]!, location: scope.at('precommands')() });
  }
}

export async function evaluateForm(
  task: Task,
  definition: FormDefinition,
  request: FormRequest,
): Promise<Value> {
  const { build } = task;
  const { slot, document, install } = request;
  const scope = new FormScope(task, definition, slot, document, install);
  const declared = new DeclaredOutputs(
    definition,
    slot,
    install && process.platform !== 'win32' ? '' : '.exe',
  );
  const run = new FormFunction(scope);
  const label = objectLabel(definition.id, request);
  if (definition.form.function?.execution?.length) {
    await run.evaluateConstraints();
    if (!run.isIdentity) await requireExecutor(scope, run.constraints, label);
  }
  await gather(scope, run);
  const verbatim = definition.form['x-formwork']?.verbatim ?? false;
  if (run.isIdentity) return objectOfInputs(scope, declared, verbatim || scope.slotHoldsVerbatim);

  const { action, context } = await run.action();
  const dynamic = scope.collected.size > 0;
  for (const path of scope.userDirectories) mkdirSync(path, { recursive: true });
  const results = (tree: Tree) => tree.filter(({ path }) => path !== action.depfile);
  const collected = await build.runAction(task, {
    action,
    context,
    label,
    secrets: build.settings.passEnv,
    uncached: scope.userDirectories.size > 0 ? "it may write to the user's own directories" : undefined,
    accept: (tree) => void (dynamic || declared.object(results(tree), verbatim)),
    openPipe: async (path) => asBlob(task, await scope.pipes.get(path)!.content(task)),
    source: (path) => scope.inputs.source(path),
    place: scope.at('function', 'args', 0),
    hint: () => debugHint(scope),
  });
  const outputs = results(collected);
  if (!dynamic) return declared.object(outputs, verbatim);

  [scope.inputs, scope.claims] = [new Inputs(), new Claims()];
  for (const entry of outputs)
    scope.inputs.add(entry, { what: 'the function', place: scope.at('function', 'args') });
  for (const extension of scope.extensions) await extension.finish?.(scope, outputs);
  return objectOfInputs(scope, declared, verbatim);
}

/** What the form's public precommands install beside its object, transitively. */
export async function publicInputs(
  task: Task,
  definition: FormDefinition,
  { slot, document, install }: FormRequest,
): Promise<Publics> {
  if (!definition.form.precommands?.public?.length) return { publics: [], verbatimPublics: [] };
  const scope = new FormScope(task, definition, slot, document, install);
  await new FormFunction(scope).evaluateConstraints();
  const installed = new Inputs();
  for (const precommand of await planPrecommands(scope))
    if (precommand.isPublic) await precommand.addInstalled(installed);
  return { publics: installed.tree(), verbatimPublics: [...installed.verbatim].sort() };
}
