// Defines each `{ id: { slot, verbatim, ... } }` of the project's objects.json as a prebuilt object. Its value
// is the tree of `listing`, or the one file `text`, or what `script` writes to `out` when `listing` is in `in`.
import { join } from 'node:path';
import { storeListing } from './trees.js';

async function valueOf(task, id, { listing = {}, text, script, verbatim = true }) {
  const { store } = task.build;
  const flag = verbatim ? { verbatim } : {};
  if (text !== undefined) {
    const [{ sha256, size, executable }] = await storeListing(store, { text });
    return { kind: 'blob', blob: { sha256, size }, ...flag, ...(executable && { executable }) };
  }
  const tree = await storeListing(store, listing);
  if (script === undefined) return { kind: 'tree', tree, ...flag };
  const action = {
    commands: [['sh', '-c', script]],
    environment: { PATH: '/usr/bin:/bin' },
    inputs: tree.map((entry) => ({ ...entry, path: `in/${entry.path}` })),
    directories: ['out'],
    outputs: ['out'],
    platform: {},
    verbatim,
  };
  const outputs = await task.build.runAction(task, { action, label: id });
  const inside = outputs.filter(({ path }) => path !== 'out');
  return { kind: 'tree', tree: inside.map((entry) => ({ ...entry, path: entry.path.slice(4) })), ...flag };
}

export default () => ({
  name: 'objects',
  apply(host) {
    host.hooks.resolve.tap('objects', ({ kind, id }, task) => {
      const object = JSON.parse(task.readFile(join(task.build.settings.projectDirectory, 'objects.json')))[
        id
      ];
      if (kind !== 'form' || !object) return undefined;
      return {
        kind: 'prebuilt',
        id,
        slots: [object.slot ?? 'Release.Agnostic'],
        locate: () => undefined,
        get: (own) => valueOf(own, id, object),
        publics: (own) => storeListing(own.build.store, object.publics ?? {}),
      };
    });
  },
});
