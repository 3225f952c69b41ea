// request.project.build: the standard rules are targets too, which a rule declares in place of a formwork.lua.
import { cKinds, cTaskKinds } from '@formwork/c-kit';
import { type JsonObject, parseId, type Task, type TaskKind, tokens } from '@formwork/core';
import { DeclaredTargets, ownFiles, readFields, type Target, type TargetKind } from '@formwork/target-kit';
import { fieldsArgument, isTruthy, listArgument, textArgument, toJson } from '../language/datum.js';
import { type HostFunction, ScriptError } from '../language/wire.js';
import { ruleCommand } from './rule-command.js';

const kinds = [ruleCommand, ...cKinds({ bare: true })] as unknown as TargetKind[];
const slot = 'Release.Agnostic';

/** `id`, less its version, is the owner of what is delivered. */
type Request = { targets: Target[]; id: string; out: string; addOnly: boolean };

const declared = new DeclaredTargets('rule-target', kinds as TargetKind<never>[]);

/** It gives the script nothing, so an edit of a source runs no Lua. */
const deliveryKind: TaskKind<Request, null> = {
  name: 'rule-delivery',
  async run(task, { targets, id, out, addOnly }) {
    const { settings, host } = task.build;
    const project = { name: 'project', version: '0.1.0' };
    const target = declared.last(
      task,
      { project, targets, skips: false },
      { mode: 'release', abi: settings.platform.abi },
    );
    const value = { kind: 'tree', tree: ownFiles(target, await target.result()), verbatim: true } as const;
    await host
      .get(tokens.valueShell)
      .deliver(task, value, { directory: out, owner: `${parseId(id).module} -s ${slot}`, addOnly });
    return null;
  },
};

export const ruleTargetKinds = [declared, deliveryKind, ...cTaskKinds];

function targetOf({ kind: written, name, ...given }: JsonObject): Target {
  const kind = kinds.find((each) => each.name === written);
  if (!kind || typeof name !== 'string')
    throw new ScriptError(`each target has a name, and a kind: ${kinds.map((each) => each.name).join(', ')}`);
  const fields = readFields(kind.name, kind.fields, given, []);
  const target = {
    kind: kind.name,
    name,
    directory: '',
    label: `:${name}`,
    fields,
    install: false,
    lines: [],
  };
  kind.check?.(target);
  return target;
}

export function buildFunction(task: Task): HostFunction {
  return (argument) => {
    const given = fieldsArgument(argument, 'the request', ['targets', 'id', 'out', 'add']);
    const targets = listArgument(given.targets, 'targets').map((each) =>
      targetOf(toJson(each, 'a target') as JsonObject),
    );
    if (targets.length === 0) throw new ScriptError('the request has no targets');
    const request = {
      targets,
      id: textArgument(given.id, 'id'),
      out: textArgument(given.out, 'out'),
      addOnly: isTruthy(given.add),
    };
    return () => task.ask(deliveryKind, request).then(() => []);
  };
}
