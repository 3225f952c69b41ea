// Recursive: a precommand of one form asks for the object of another.
import { isAbsolute } from 'node:path';
import {
  ACTION_ROOT,
  BuildError,
  requireSubpath,
  settleAll,
  type ShellText,
  type Tree,
  userDirectories,
  type Value,
} from '@formwork/core';
import { literalText, parseWords } from '@formwork/vsl';
import type { FormScope } from './form-scope.js';
import { type Inputs, joinPath, type Writer } from './inputs.js';
import { installedObject } from './object.js';
import type { Request } from './scope.js';
import { selectForDirectory, selectForFile } from '../values/selection.js';
import { placeOf, readCommand, type ShellCommand } from '../syntax/shell-command.js';
import { slotDirectory, slotsDirectory } from '../syntax/variables.js';

/** Marks what came with an object through its public precommands. */
const publicly = 'a public precommand';

/** A precommand whose destination is known, and which the request slot needs. */
export class Precommand {
  private constructor(
    private readonly scope: FormScope,
    readonly command: ShellCommand,
    /** In the function's directory; in install mode it may be absolute, in one of the user's. */
    readonly path: string,
    readonly isPublic: boolean,
  ) {}

  /** Undefined if it is for another slot, or an extension has dealt with it. */
  static async plan(scope: FormScope, text: ShellText, isPublic: boolean): Promise<Precommand | undefined> {
    const words = parseWords(text.text, text.place);
    const verb = words[0] && literalText(words[0]);
    if (verb && scope.dialect.others?.includes(verb) && !scope.dialect.aliases?.[verb]) {
      await scope.extensions.findLast(({ precommands }) => precommands?.[verb])!.precommands![verb]!(
        text,
        scope,
      );
      return undefined;
    }
    const command = readCommand(words, text.place, scope.dialect);
    const word = command.file ?? command.directory;
    const place = placeOf(text.place, word ?? command.range);
    const written = word && (await scope.text(word, text.place));
    if (!written || written.startsWith(':')) {
      throw new BuildError({
        message: 'a precommand needs a path for its result',
        location: place(),
        hint: "Add -f FILE or -d DIR, relative to the function's directory or under ${SLOT.request}.",
      });
    }
    const usersOwn = scope.install
      ? Object.values(userDirectories(scope.task.build.settings.environment))
      : [];
    const top = isAbsolute(written)
      ? usersOwn.find((each) => `${written}/`.startsWith(`${each}/`))
      : undefined;
    const inside = top === undefined ? written.replace(ACTION_ROOT, '.') : `.${written.slice(top.length)}`;
    const subpath = requireSubpath(inside, 'the output path', place, scope.exactPaths);
    const path = top === undefined ? subpath : `${top}/${subpath}`;
    if (command.file && subpath === '.') {
      throw new BuildError({
        message: '-f needs the name of a file',
        location: place(),
        hint: 'Use -d for a directory.',
      });
    }

    const [first, slot] = path.split('/', 2);
    if (first === slotsDirectory && slot !== undefined && slot !== scope.slot && !scope.slots.has(slot))
      return undefined;
    const writer = { what: '', place };
    if (command.file) scope.claims.file(path, writer);
    else if (command.verb !== 'install-object') scope.claims.directory(path, writer);
    return new Precommand(scope, command, path, isPublic);
  }

  private async select(value: Value, { selection }: Request): Promise<{ entries: Tree; verbatim: boolean }> {
    const { scope, command, path } = this;
    const select = command.file ? selectForFile : selectForDirectory;
    const { tree, verbatim } = await select(scope.task, value, selection, path);
    const entries = command.file
      ? tree
      : tree.map((entry) => ({ ...entry, path: joinPath(path, entry.path) }));
    const slot = `${slotDirectory(scope.slot)}/`;
    if (verbatim && entries.some((entry) => `${entry.path}/`.startsWith(slot)))
      scope.slotHoldsVerbatim = true;
    return { entries, verbatim: verbatim ?? false };
  }

  private installed({ target, document }: Request, install: boolean) {
    const { id, slot, place, buildNumber } = target;
    return installedObject(
      this.scope.task,
      { id, slot: slot!, place, slotPlace: place, buildNumber, document },
      install,
    );
  }

  /** Builds the value, and returns the step that adds it to the inputs, so that their order does not depend on timing. */
  async build(): Promise<() => void> {
    const { scope, command, path } = this;
    const request = await scope.request(command);
    const writer: Writer = { what: request.selection.what, place: request.selection.place };
    const installed =
      command.verb === 'install-object' && command.directory
        ? await this.installed(request, false)
        : undefined;
    const { entries } = await this.select(installed?.value ?? (await scope.value(command, request)), request);
    if (isAbsolute(path)) {
      const { deliverInstalled } = await import('../delivery/delivery.js');
      await deliverInstalled(scope.task, entries, command.file ? undefined : path);
      return () => {};
    }
    return () => {
      if (entries.length === 0 && command.directory && path !== '.') scope.inputs.directories.add(path);
      for (const entry of entries) scope.inputs.add(entry, writer, (other) => other.what === publicly);
      if (installed?.publics.length)
        scope.inputs.addTree(path, installed.publics, { ...writer, what: publicly }, true);
    };
  }

  /** Adds what this public precommand installs beside the object: its value, and that value's own public ones. */
  async addInstalled(to: Inputs): Promise<void> {
    const { scope, command, path } = this;
    if (isAbsolute(path)) return;
    const request = await scope.request(command);
    const writer = { what: publicly, place: request.selection.place };
    const isObject = command.verb === 'get-object' || command.verb === 'install-object';
    const installed = isObject ? await this.installed(request, scope.install) : undefined;
    // What is in the slot is part of the object already.
    const inSlot = path.startsWith(`${slotsDirectory}/`);
    const destination = inSlot ? path.split('/').slice(2).join('/') || '.' : path;
    if (!inSlot) {
      const value = installed?.value ?? (await scope.value(command, request));
      const { entries, verbatim } = await this.select(value, request);
      for (const entry of entries) to.add(entry, writer, true);
      for (const entry of verbatim ? entries : []) to.verbatim.add(entry.path);
    }
    if (!installed?.publics.length) return;
    const directory = command.file ? '.' : destination;
    to.addTree(directory, installed.publics, writer, true);
    for (const each of installed.verbatimPublics) to.verbatim.add(joinPath(directory, each));
  }
}

export function precommandsOf(scope: FormScope): { text: ShellText; isPublic: boolean }[] {
  const { precommands = {} } = scope.definition.form;
  return (['private', 'public'] as const).flatMap((list) =>
    (precommands[list] ?? []).map((text, index) => ({
      text: { text, place: scope.at('precommands', list, index) },
      isPublic: list === 'public',
    })),
  );
}

/** Plans the form's precommands, which checks their destinations against each other before any is built. */
export async function planPrecommands(scope: FormScope): Promise<Precommand[]> {
  const planned: Precommand[] = [];
  for (const { text, isPublic } of precommandsOf(scope)) {
    const precommand = await Precommand.plan(scope, text, isPublic);
    if (precommand) planned.push(precommand);
  }
  return planned;
}

export async function buildPrecommands(scope: FormScope, planned: readonly Precommand[]): Promise<void> {
  if (scope.definition.form.precommands?.sequential)
    for (const precommand of planned) (await precommand.build())();
  else for (const add of await settleAll(planned.map((precommand) => precommand.build()))) add();
}
