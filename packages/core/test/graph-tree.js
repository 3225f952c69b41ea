// A tree of tasks, ten below each, of which a few leaves read a file. It is large for its inputs.
import fs from 'node:fs';
import { join } from 'node:path';
import { createEngine, lookUpCommand, openGraph, settleAll, tokens } from '@formwork/core';
import { nothingStored } from './engine.js';

/** It has 10 to the power of `depth` leaves. If it is `defining`, each of them defines a form. */
export async function taskTree(home, depth, defining = false) {
  const environment = { FORMWORK_HOME: home };
  const pathOf = (digit) => join(home, `input-${digit}`);
  const node = {
    name: 'node',
    async run(task, name) {
      task.actions++;
      const id = `OurTest_Std.X${name}@1.0.0`;
      if (defining && name.length === depth)
        await task.define([{ kind: 'form', id, form: { id }, locate: () => undefined }]);
      if (name.length === depth) return /^.0*$/.test(name) ? Number(task.readFile(pathOf(name[0])) ?? 0) : 0;
      const parts = await settleAll([...'0123456789'].map((digit) => task.ask(node, name + digit)));
      return parts.reduce((sum, part) => sum + part);
    },
  };
  const plugin = { name: 'tree', repeatable: true, apply: (host) => host.provide(tokens.taskKind, node) };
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
