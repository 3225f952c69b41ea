// A tree of tasks, ten below each, of which a few leaves read a file. It is large for its inputs.
import fs from 'node:fs';
import { join } from 'node:path';
import { createEngine, lookUpCommand, openGraph, settleAll, tokens } from '@formwork/core';
import { nothingStored } from './engine.js';

/**
 * It has 10 to the power of `depth` leaves. In the `shape` 'defining' each of them defines a form, which a task below
 * it reads. In 'phased' they only define, and then a second such tree reads.
 */
export async function taskTree(home, depth, shape = 'plain') {
  const environment = { FORMWORK_HOME: home };
  const pathOf = (digit) => join(home, `input-${digit}`);
  const below = async (task, kind, name) =>
    (await settleAll([...'0123456789'].map((digit) => task.ask(kind, name + digit)))).reduce(
      (sum, part) => sum + part,
    );
  const idOf = (name) => `OurTest_Std.X${name}@1.0.0`;
  const reader = {
    name: 'reader',
    run: async (task, name) =>
      name.length === depth
        ? (await task.resolve('form', idOf(name))).form.number
        : below(task, reader, name),
  };
  const node = {
    name: 'node',
    async run(task, name) {
      task.actions++;
      if (name === '' && shape === 'phased')
        return (await below(task, node, name), below(task, reader, name));
      if (name.length < depth) return below(task, node, name);
      const number = /^.0*$/.test(name) ? Number(task.readFile(pathOf(name[0])) ?? 0) : 0;
      if (shape === 'plain') return number;
      const id = idOf(name);
      await task.define([{ kind: 'form', id, form: { id, number }, locate: () => undefined }]);
      return shape === 'phased' ? null : task.ask(reader, name);
    },
  };
  const apply = (host) => [node, reader].forEach((kind) => host.provide(tokens.taskKind, kind));
  const plugin = { name: 'tree', repeatable: true, apply };
  const engine = await createEngine([nothingStored, plugin], { environment });
  return {
    edit: (digit, value) => fs.writeFileSync(pathOf(digit), String(value)),
    /** As a command line does it. */
    async build() {
      const record = lookUpCommand(openGraph('tree', environment), 'build', environment);
      const { graph } = record.survey;
      if (record.unchanged) return { graph, actions: record.unchanged.actions };
      let actions;
      const stop = engine.on(({ type, summary }) => type === 'build-end' && (actions = summary.cached));
      const value = await engine
        .build((task) => task.ask(node, ''), { incremental: { record } })
        .finally(stop);
      return { graph, actions, value };
    },
  };
}
