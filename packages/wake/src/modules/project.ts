import {
  BuildError,
  type Definition,
  didYouMean,
  type JsonObject,
  listSome,
  parseId,
  type Task,
} from '@formwork/core';
import { define } from '../resolution/evaluation.js';
import { buildModule, slot, term } from './module-form.js';
import { linkModules, type Module } from './module.js';
import type { Options } from '../options.js';
import type { Package } from '../resolution/package.js';
import { Resolver } from '../resolution/resolver.js';

/** The root package's modules by their names, and every module that those need. */
export async function projectModules(
  task: Task,
  packages: readonly Package[],
  wanted: readonly string[] = [],
  config: JsonObject = {},
) {
  const manifest = await define(task, packages, wanted, config);
  const root = packages[0]!;
  for (const name of wanted) {
    if (Object.hasOwn(manifest.exports, name)) continue;
    const others =
      manifest.names.length > 0 ? `It exports ${listSome(manifest.names)}.` : 'It exports nothing.';
    throw new BuildError(
      manifest.names.includes(name)
        ? {
            message: `the export ${name} of ${root.label} is not a module`,
            hint: 'Make it with wake.declareModule.',
          }
        : {
            message: `${root.label} exports no module named ${name}`,
            hint: didYouMean(name, manifest.names) ?? others,
          },
    );
  }
  const all = linkModules(manifest, packages);
  const exported = Object.entries(manifest.exports).map(([name, key]): [string, Module] => [
    name,
    all.get(key)!,
  ]);
  return { exported: new Map(exported), all: [...all.values()] };
}

export const exportId = (root: Package, name: string) =>
  `OurWake_Exports.${term(name)}@${root.identity.version}`;

/** Lets any form use a module of the project's package, as `OurWake_Exports.Name@VERSION`. */
export async function exportedObject(
  parent: Task,
  options: Options,
  id: string,
): Promise<Definition | undefined> {
  const { root, exported } = await parent.need(
    { key: 'wake project', label: 'wake packages' },
    async (task) => {
      const packages = await new Resolver(task, options).resolve('locked');
      return { root: packages[0]!, ...(await projectModules(task, packages)) };
    },
  );
  const ids = new Map([...exported].map(([name, module]) => [exportId(root, name), module]));
  const module = ids.get(parseId(id).text);
  // It is asked for again without its build metadata.
  if (!module && id.includes('+')) return undefined;
  if (!module) {
    throw new BuildError({
      message: `no module of ${root.label} is named ${id}`,
      hint: didYouMean(id, ids.keys()) ?? '`formwork wake status` lists the modules.',
    });
  }
  return {
    kind: 'prebuilt',
    id,
    slots: [slot],
    locate: () => root.place(module.name)(),
    get: async (task) => ({ kind: 'tree', tree: await buildModule(task, module) }),
  };
}
