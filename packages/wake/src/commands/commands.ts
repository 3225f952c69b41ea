import { join, relative } from 'node:path';
import {
  BuildError,
  type CommandContext,
  createEngine,
  type Plugin,
  requireSubpath,
  settleAll,
  type Task,
  tokens,
} from '@formwork/core';
import { writeFingerprint } from '../model/fingerprint.js';
import { buildModule, slot } from '../modules/module-form.js';
import type { Options } from '../options.js';
import { exportId, projectModules } from '../modules/project.js';
import { Resolver } from '../resolution/resolver.js';
import { statesOf } from './states.js';
import { type WakeStore, wakeTier } from '../overrides/store-tier.js';

/** Tiers are chosen as a build starts, so a store that the root package or the user names takes a second build. */
async function withResolver<T>(
  context: CommandContext,
  options: Options,
  work: (task: Task, resolver: Resolver) => Promise<T>,
): Promise<T> {
  const first = await context.build(async (task): Promise<{ result: T } | { store: WakeStore }> => {
    const resolver = new Resolver(task, options);
    await resolver.resolveLocal();
    const store = await resolver.programs.store(task);
    if (!store) return { result: await work(task, resolver) };
    task.unrepeatable();
    return { store };
  });
  if ('result' in first) return first.result;

  const { engine, signal, terminal } = context;
  const store: Plugin = {
    name: 'wakeStoreOverride',
    apply: ({ hooks }) =>
      hooks.store.tap('wake', (tiers, build) => [...tiers, wakeTier(build, first.store, options)]),
  };
  const second = await createEngine([...engine.host.plugins, store], engine.settings);
  second.on(engine.emit);
  return second.build((task) => work(task, new Resolver(task, options)), { signal, terminal });
}

export async function build(context: CommandContext, options: Options): Promise<void> {
  const wanted = context.args.filter((word) => !word.includes('='));
  const fields = context.args.filter((word) => word.includes('='));
  const destination = context.options.directory as string | undefined;
  await withResolver(context, options, async (task, resolver) => {
    const shell = task.build.host.get(tokens.valueShell);
    const packages = await resolver.resolve('locked');
    const { exported } = await projectModules(task, packages, wanted, await shell.document(fields));
    if (exported.size === 0) {
      throw new BuildError({
        message: `${resolver.root.label} exports no module`,
        hint: 'Return one from `exports`, made with wake.declareModule.',
      });
    }
    await settleAll(
      [...exported].map(async ([name, module]) => {
        const value = { kind: 'tree', tree: await buildModule(task, module) } as const;
        const directory = destination && join(destination, requireSubpath(name, 'the module name'));
        if (directory) await shell.deliver(task, value, { directory });
        task.build.emit({
          type: 'result',
          id: exportId(resolver.root, name),
          slot,
          destination: directory,
          value,
        });
      }),
    );
  });
}

function print({ terminal }: CommandContext, rows: readonly { data: object; text: string }[]): Promise<void> {
  return terminal.write(
    rows.map(({ data, text }) => `${terminal.json ? JSON.stringify(data) : text}\n`).join(''),
  );
}

export async function status(context: CommandContext, options: Options): Promise<void> {
  const states = await withResolver(context, options, async (task, resolver) =>
    statesOf(task, await resolver.resolve('passive')),
  );
  await print(
    context,
    states.map((each) => ({
      data: { type: 'wake-state', ...each },
      text: `${each.state.padEnd(10)} ${each.kind.padEnd(7)} ${each.name}`,
    })),
  );
}

export async function lock(context: CommandContext, options: Options): Promise<void> {
  const packages = await withResolver(context, options, (_, resolver) =>
    resolver.resolve(context.options.update ? 'update' : 'locked'),
  );
  const retrieved = packages.filter(({ origin }) => origin.kind === 'retrieved');
  await print(
    context,
    retrieved.map(({ id }) => ({ data: { type: 'wake-package', id }, text: id })),
  );
}

export async function fingerprint(context: CommandContext, options: Options): Promise<void> {
  const packages = await context.build((task) => new Resolver(task, options).resolveLocal());
  for (const pkg of packages) writeFingerprint(pkg.shown, pkg.fingerprint);
  await print(
    context,
    packages.map(({ id, shown }) => {
      const directory = relative(context.engine.settings.projectDirectory, shown) || '.';
      return { data: { type: 'wake-package', id, directory }, text: `${id} ${directory}` };
    }),
  );
}
