// Who a command delivers for. A delivery removes only what the same owner created.
import { posix } from 'node:path';
import { canonicalJson, parseId, sha256, type Task } from '@formwork/core';
import { importedDependency, installer } from '../delivery/record.js';
import { FormFunction } from '../evaluation/form-function.js';
import { FormScope } from '../evaluation/form-scope.js';
import { Inputs } from '../evaluation/inputs.js';
import { planPrecommands } from '../evaluation/precommand.js';
import type { Request } from '../evaluation/scope.js';
import { slotsDirectory } from '../syntax/variables.js';

/** Asset paths and members often hold the version, as in `zlib-1.3.1.zip`. */
const withoutVersion = (path: string, id: string) => path.replaceAll(parseId(id).version, '*');

/** The object, bundle or asset, whatever its version. */
export function objectName({ target: { id, path } }: Request): string {
  return parseId(id).module + (path === undefined ? '' : ` ${withoutVersion(path, id)}`);
}

/**
 * Another slot, member or request is another thing, which a user may well want beside the first.
 * `-n`, `-e` and `-x` only shape the same thing.
 */
export function ownerOf(request: Request, installing: boolean): string {
  const { target, selection, document } = request;
  return [
    installing && installer,
    objectName(request),
    target.slot && `-s ${target.slot}`,
    selection.member && `-m ${withoutVersion(selection.member, target.id)}`,
    Object.keys(document).length > 0 && sha256(canonicalJson(document)),
  ]
    .filter(Boolean)
    .join(' ');
}

/**
 * For each path that an object's public precommands install, the object that it is part of. Two objects with
 * a public dependency in common both install its files, and either may bring the next version of them.
 */
export async function publicObjects(task: Task, request: Request): Promise<Map<string, string>> {
  const { id, slot = '' } = request.target;
  const key = `public objects ${id} ${slot} ${canonicalJson(request.document)}`;
  return task.need({ key }, async (task) => {
    const objects = new Map<string, string>();
    const definition = await task.resolve('form', id);
    if (definition.kind !== 'form') {
      // A distribution does not say which dependency each file is from.
      const publics = (await definition.publics?.(task, slot, request.document)) ?? [];
      for (const { path } of publics) objects.set(path, importedDependency);
      return objects;
    }
    if (!definition.form.precommands?.public?.length) return objects;
    const scope = new FormScope(task, definition, slot, request.document, true);
    await new FormFunction(scope).evaluateConstraints();
    for (const precommand of await planPrecommands(scope)) {
      if (!precommand.isPublic) continue;
      const { command, path } = precommand;
      const installed = new Inputs();
      await precommand.addInstalled(installed);
      const inner = await scope.request(command);
      const further = inner.target.kind === 'form' ? await publicObjects(task, inner) : undefined;
      const directory = path.startsWith(`${slotsDirectory}/`) ? path.split('/').slice(2).join('/') : path;
      for (const { path } of installed.tree()) {
        const within = command.file ? path : posix.relative(directory, path);
        objects.set(path, further?.get(within) ?? objectName(inner));
      }
    }
    return objects;
  });
}
