import { resolve } from 'node:path';
import {
  BuildError,
  isBuildError,
  parseId,
  parseSlot,
  type Place,
  requireSubpath,
  type ShellText,
  type Task,
  UsageError,
  userDirectories,
  type Value,
  type ValueShell,
} from '@formwork/core';
import { joinWords, literalText, parseWord, parseWords } from '@formwork/vsl';
import { asBlob, asTree, checkLinks } from '../values/archives.js';
import { getAsset, getBundle } from '../assets/bundle.js';
import { deliverFile, deliverValue } from '../delivery/delivery.js';
import { objectName, ownerOf, publicObjects } from './owners.js';
import { deliverTree } from '../delivery/tree-delivery.js';
import { Inputs } from '../evaluation/inputs.js';
import { buildNumberOf, getObject, installedObject, type ObjectRequest } from '../evaluation/object.js';
import { requestDocument } from '../syntax/request-document.js';
import { type Request, Scope } from '../evaluation/scope.js';
import { selectFile, selectTree, selectValue, withNameRules } from '../values/selection.js';
import { placeOf, readCommand, type ShellCommand } from '../syntax/shell-command.js';
import { commonVariable, isUserDirectory, unknownVariable } from '../syntax/variables.js';

/** Outside any form: on the command line, or in a rule's expression. */
export class UserScope extends Scope {
  constructor(
    readonly task: Task,
    private readonly slot?: string,
    private readonly install = false,
  ) {
    super();
  }

  protected variable(name: string, place: Place): string | Promise<string> {
    const { task, slot, install } = this;
    const { projectDirectory, platform, environment } = task.build.settings;
    if (name === 'SRC') return projectDirectory;
    if (isUserDirectory(name)) return userDirectories(environment)[name];
    return commonVariable(name, { task, slot, platform, install }, place) ?? unknownVariable(name, place);
  }
}

/** Reads a command that a user typed. Its mistakes are usage errors, shown on the line as it was understood. */
export function readTyped(words: readonly string[]): ShellCommand {
  const text = joinWords(words);
  const place: Place = (start = 0, end = text.length) => ({
    file: '<command line>',
    line: 1,
    column: start + 1,
    length: end - start,
    text,
  });
  try {
    const command = readCommand(parseWords(text, place), place);
    if (command.verb === 'install-object' && !command.file && !command.directory) {
      throw new BuildError({
        message: 'install-object needs -d DIR or -f FILE',
        location: place(),
        hint: 'Name the directory to install into.',
      });
    }
    const [id, slot] = [command.id, command.slot].map((word) => word && literalText(word));
    if (id !== undefined) parseId(id, placeOf(place, command.id));
    if (slot !== undefined) parseSlot(slot, placeOf(place, command.slot!));
    return command;
  } catch (error) {
    throw isBuildError(error) ? new UsageError(error.diagnostics) : error;
  }
}

export function objectRequest(command: ShellCommand, { target, document }: Request): ObjectRequest {
  const { id, slot, place, buildNumber } = target;
  return {
    id,
    slot: slot!,
    document,
    place,
    buildNumber,
    slotPlace: placeOf(command.source, command.slot ?? command.id),
  };
}

const systems = /^(?:Android|Darwin|DragonFly|FreeBSD|Linux|NetBSD|OpenBSD|Windows)_/;

async function install(task: Task, command: ShellCommand, request: Request) {
  const wanted = objectRequest(command, request);
  const { abi } = task.build.settings.platform;
  const foreign = wanted.slot
    .split('.')
    .find((term) => systems.test(term) && !`${term}_`.startsWith(`${abi}_`));
  if (foreign) {
    throw new BuildError({
      message: `install-object installs for this machine, which is ${abi} and not ${foreign}`,
      location: wanted.slotPlace?.(),
      hint: "Use get-object for another machine's files.",
    });
  }
  return installedObject(task, wanted, true);
}

export interface Outcome {
  target: Request['target'];
  document: Request['document'];
  /** Before -m and -n. */
  whole: Value | undefined;
  value: Value | undefined;
  destination: string | undefined;
}

/** `typed` says that the user named the destination, and not a rule or a script. */
export async function runCommand(task: Task, command: ShellCommand, typed = false): Promise<Outcome> {
  const installing = command.verb === 'install-object';
  const scope = new UserScope(task, undefined, installing);
  const word = command.file ?? command.directory;
  const written = word && (await scope.text(word, command.source));
  if (word && (!written || /^:(?:$|file|exe)/.test(written))) {
    throw new UsageError({
      message: written ? `\`${written}\` has a meaning only in a subshell` : 'the destination is empty',
      location: placeOf(command.source, word)(),
      hint: 'Give a path.',
    });
  }
  const request = await scope.request(command);
  const { target, document, selection } = request;
  const installed = installing ? await install(task, command, request) : undefined;
  if (!written) {
    const whole = installed?.value ?? (await scope.obtain(command, request));
    return {
      target,
      document,
      whole,
      value: whole && (await selectValue(task, whole, selection)),
      destination: undefined,
    };
  }

  const whole = installed?.value ?? (await scope.value(command, request));
  const destination = resolve(task.build.settings.projectDirectory, written);
  const object = objectName(request);
  const terms = {
    owner: ownerOf(request, installing),
    addOnly: installing,
    installing,
    objectOf: () => object,
  };
  if (command.file) {
    const file = await selectFile(task, whole, selection, written);
    if (file)
      await deliverFile(
        task,
        file,
        destination,
        typed ? undefined : { ...terms, owner: `${terms.owner} -f`, addOnly: true },
      );
    return {
      target,
      document,
      whole,
      destination,
      value: file && { kind: 'blob', blob: { sha256: file.sha256, size: file.size } },
    };
  }
  const directory = written.replace(/[\\/]+$/, '');
  let tree = await selectTree(task, whole, selection, directory);
  let objects: Map<string, string> | undefined;
  if (installed?.publics.length) {
    objects = await publicObjects(task, request);
    const verbatim = new Set(installed.verbatimPublics);
    const exact = installed.publics.filter(({ path }) => verbatim.has(path));
    const plain = installed.publics.filter(({ path }) => !verbatim.has(path));
    const all = new Inputs();
    for (const part of [tree, exact, withNameRules(plain, directory)])
      all.addTree('.', part, { what: '', place: selection.place }, true);
    tree = all.tree();
    if (!whole.verbatim) await checkLinks(tree.filter(({ path }) => !verbatim.has(path)));
  }
  await deliverTree(task, tree, destination, { ...terms, objectOf: (path) => objects?.get(path) ?? object });
  return { target, document, whole, destination, value: { kind: 'tree', tree } };
}

const readText = ({ text, place }: ShellText) => readCommand(parseWords(text, place), place);

export const valueShell: ValueShell = {
  async object(task, { id, slot, document = {}, place }) {
    const { text, buildNumber } = parseId(id, place);
    return getObject(task, {
      id: text,
      buildNumber,
      slot: parseSlot(slot, place),
      document,
      place,
      slotPlace: place,
    });
  },
  publics: async (task, request) =>
    (await installedObject(task, { ...request, place: undefined, slotPlace: undefined }, false)).publics,
  verbatimPublics: async (task, request) =>
    (await installedObject(task, { ...request, place: undefined, slotPlace: undefined }, false))
      .verbatimPublics,
  asset: async (task, { id, path, place }) =>
    getAsset(task, {
      id: parseId(id, place).text,
      path: requireSubpath(path, 'the asset path', place),
      place,
    }),
  bundle: async (task, { id, place }) => getBundle(task, { id: parseId(id, place).text, place }),
  run: async (task, command) => runCommand(task, 'text' in command ? readText(command) : readTyped(command)),
  expand: async (task, { text, place }, slot) =>
    new UserScope(task, slot).expand(parseWord(text, place), place),
  asTree: (task, value) => asTree(task, value),
  asBlob,
  deliver: deliverValue,
  async withdraw(task, directory, stays) {
    const { withdraw } = await import('../delivery/withdrawal.js');
    return withdraw(task, resolve(task.build.settings.projectDirectory, directory), stays);
  },
  buildNumber: buildNumberOf,
  analyze: async (...args) => (await import('../evaluation/analysis.js')).analyze(...args),
  document: async (words) => requestDocument(words),
};
