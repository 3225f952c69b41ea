// Recursive: an object is made by evaluating its form, whose commands ask for other objects.
import {
  BuildError,
  declaredSlots,
  defaultBuildNumber,
  enterRequest,
  type JsonObject,
  parseId,
  type Place,
  type Task,
  type TaskKind,
  traceKey,
  type Tree,
  type Value,
  valueDigest,
} from '@formwork/core';
import { requireSlot } from './outputs.js';

export interface ObjectRequest {
  id: string;
  /** From explicit `+bn-*` metadata. */
  buildNumber?: string | undefined;
  slot: string;
  document: JsonObject;
  place: Place | undefined;
  slotPlace: Place | undefined;
}

/** What an object's public precommands install beside it. */
export interface Publics {
  publics: Tree;
  /** The paths among them that come from verbatim values. */
  verbatimPublics: readonly string[];
}

// On first use, since a build that takes its objects from the graph evaluates no form.
let evaluator: typeof import('./form.js') | undefined;
const loadEvaluator = async () => (evaluator ??= await import('./form.js'));

/** Forms that post ever new requests to themselves are stopped here. Rules have a limit of their own. */
const mostNestedRequests = 10_000;

type Asked = [id: string, slot: string | null, document?: JsonObject, buildNumber?: string];

/** A kind of task that answers an `ObjectRequest`. */
function requestKind<Result>(
  name: string,
  run: (task: Task, request: ObjectRequest) => Promise<Result>,
): TaskKind<Asked, Result> {
  return {
    name,
    label: ([id, slot]) => (slot ? `${id} -s ${slot}` : id),
    run: (task, [id, slot, document = {}, buildNumber], { place, slotPlace }) =>
      run(task, { id, slot: (slot ?? undefined)!, document, buildNumber, place, slotPlace }),
  };
}

function ask<Result>(parent: Task, kind: TaskKind<Asked, Result>, request: ObjectRequest): Promise<Result> {
  const { id, slot = null, document, buildNumber, place, slotPlace } = request;
  const asked: Asked = [id, slot];
  if (buildNumber || Object.keys(document).length > 0) asked.push(document);
  if (buildNumber) asked.push(buildNumber);
  return parent.ask(kind, asked, { place, slotPlace });
}

export async function resolveForm(task: Task, { id, slot, place, slotPlace }: ObjectRequest) {
  const definition = await task.resolve('form', id, place);
  requireSlot(id, definition.kind === 'form' ? declaredSlots(definition) : definition.slots, slot, slotPlace);
  return definition;
}

async function make(task: Task, request: ObjectRequest, install: boolean): Promise<Value> {
  const definition = await resolveForm(task, request);
  const { id, slot, document, buildNumber } = request;
  if (Object.keys(document).length > 0 && !(await enterRequest(task, mostNestedRequests))) {
    throw new BuildError({
      message: `requests to ${id} nest more than ${mostNestedRequests} deep`,
      location: request.place?.(),
      hint: 'Look for a form that sends itself a new request each time.',
    });
  }
  if (definition.kind === 'form')
    return (evaluator ?? (await loadEvaluator())).evaluateForm(task, definition, { slot, document, install });
  if (buildNumber && definition.buildNumber && buildNumber !== definition.buildNumber) {
    throw new BuildError({
      message: `${id} is locked to ${buildNumber}, but the imported build is ${definition.buildNumber}`,
      location: request.place?.(),
      hint: 'Import that build, or drop the build metadata from the id.',
    });
  }
  return definition.get(task, slot, document);
}

async function withPublics(
  task: Task,
  request: ObjectRequest,
  install: boolean,
): Promise<Publics & { value: Value }> {
  const value = await (install ? make(task, request, true) : getObject(task, request));
  const definition = await resolveForm(task, request);
  if (definition.kind === 'form')
    return {
      value,
      ...(await (await loadEvaluator()).publicInputs(task, definition, { ...request, install })),
    };
  const { slot, document } = request;
  return {
    value,
    publics: (await definition.publics?.(task, slot, document)) ?? [],
    verbatimPublics: (await definition.verbatimPublics?.(task, slot, document)) ?? [],
  };
}

async function post(task: Task, request: ObjectRequest): Promise<Value | undefined> {
  const { id, slot, document, place } = request;
  const found = await task.find({ kind: 'rule', id });
  const form = found ? undefined : await task.find({ kind: 'form', id });
  if (form) {
    const slots = form.kind === 'form' ? declaredSlots(form) : form.slots;
    return getObject(task, {
      ...request,
      slot: slot ?? (slots.length === 1 ? slots[0]! : 'Release.Agnostic'),
    });
  }
  const rule = found ?? (await task.resolve('rule', id, place));
  if (!rule.interactive) return rule.post(task, { document, slot, place });
  throw new BuildError({
    message: `${id} is a UI rule, which only a user can run`,
    location: place?.(),
    hint: `Use \`formwork run ${id}\`. Values files and post-object take free rules.`,
  });
}

const objectKind = requestKind('object', (task, request) => make(task, request, false));
const closureKind = requestKind('closure', (task, request) => withPublics(task, request, false));
const installedKind = requestKind('installed', (task, request) => withPublics(task, request, true));
const postKind = requestKind('post', post);
export const objectKinds = [objectKind, closureKind, installedKind, postKind];

export function getObject(parent: Task, request: ObjectRequest): Promise<Value> {
  return ask(parent, objectKind, request);
}

/** An object, and what its public precommands add. `install` evaluates it in install mode. */
export function installedObject(
  parent: Task,
  request: ObjectRequest,
  install: boolean,
): Promise<Publics & { value: Value }> {
  return ask(parent, install ? installedKind : closureKind, request);
}

/** Posts to a rule. A form takes a request too, and then its slot may go unsaid if there is no doubt. */
export function postObject(parent: Task, request: ObjectRequest): Promise<Value | undefined> {
  return ask(parent, postKind, request);
}

/** Explicit metadata, else a distribution's, else what these very bytes were first given, else -t or -n, else the default. */
export async function buildNumberOf(task: Task, text: string, slot: string, value: Value): Promise<string> {
  const id = parseId(text);
  if (id.buildNumber) return id.buildNumber;
  const definition = await task.find({ kind: 'form', id: id.text, passive: true });
  if (definition?.kind === 'prebuilt' && definition.buildNumber) return definition.buildNumber;
  const { traces, settings } = task.build;
  const key = traceKey('build number 1', id.text, slot, valueDigest(value));
  const known = (await traces.read(key))?.data as string | undefined;
  if (!known && settings.buildNumber) await traces.write({ key, tree: [], data: settings.buildNumber });
  return known ?? settings.buildNumber ?? defaultBuildNumber;
}
