import { basename, dirname, join, posix, relative, resolve } from 'node:path';
import {
  BuildError,
  type CommandContext,
  findProgram,
  normalizeSubpath,
  settleAll,
  type Task,
  tokens,
  UsageError,
} from '@formwork/core';
import { literalText, parseWords } from '@formwork/vsl';
import { Document, visit } from 'yaml';
import { buildConfigs, targetOf } from './build-config.js';
import type { NativeAsset } from './build-output.js';
import { hookResult, type HookResult, type Plan } from './hook.js';
import { parseSite } from './layout.js';
import type { Options } from './options.js';
import { Packages } from './packages.js';

const mappingFile = '.dart_tool/native_assets.yaml';
const outDirectory = (target: string, name: string) => `.dart_tool/native_assets_builder/${target}/${name}`;

function hookCommand(typed: string | undefined, options: Options): Pick<Plan, 'command' | 'hook'> {
  const words =
    typed === undefined
      ? undefined
      : parseWords(typed).map((word) => literalText(word) ?? typed.slice(word.start, word.end));
  const command = words ?? options.command ?? ['dart', 'build.dart'];
  const named = options.hook ?? command.at(-1);
  const hook = named && normalizeSubpath(named);
  if (command.length > 0 && hook && hook !== '.') return { command, hook };
  throw new UsageError({
    message: `\`${named ?? ''}\` is not a file within a package, so it cannot mark those that have a hook`,
    hint: "End the command with the hook's file, or set `hook` in the options of the dart-hooks plugin.",
  });
}

async function compilerOf(task: Task, options: CommandContext['options']): Promise<Plan['compiler']> {
  const compiler: Plan['compiler'] = { paths: {}, digests: [] };
  for (const tool of ['ar', 'cc', 'ld']) {
    const name = options[tool];
    if (typeof name !== 'string') continue;
    const program = await findProgram(
      task,
      basename(name) === name ? name : resolve(task.build.settings.projectDirectory, name),
    );
    if (!program)
      throw new BuildError({
        message: `--${tool} names \`${name}\`, which is not a program`,
        hint: 'Give its path, or a name on PATH.',
      });
    compiler.paths[tool] = program.path;
    compiler.digests.push(program.sha256);
  }
  return compiler;
}

export async function nativeAssets(context: CommandContext, options: Options): Promise<void> {
  const configs = buildConfigs(context.options);
  const { command, hook } = hookCommand(context.options['hook-command'] as string | undefined, options);
  const listed = await context.build(async (task) => {
    const packages = await Packages.read(task, hook);
    const compiler = await compilerOf(task, context.options['dry-run'] ? {} : context.options);
    const common = {
      packages,
      command,
      hook,
      compiler,
      exclude: options.exclude ?? ['build'],
      rerun: context.options.rerun === true,
    };
    const hooked = [...packages.byName.values()].filter(({ hasHook }) => hasHook);
    const built = await settleAll(
      configs.map(async (config) => ({
        target: targetOf(config),
        results: await settleAll(hooked.map((pkg) => hookResult(task, { ...common, config }, pkg))),
      })),
    );
    if (!context.options['dry-run']) return deliver(task, packages, built);
    task.unrepeatable();
    return built.flatMap(({ results }) => results.flatMap(({ assets }) => assets));
  });

  const { terminal } = context;
  for (const { id, target, linkMode, pathType, path } of listed ?? []) {
    const file = path && pathType !== 'system' ? posix.basename(path) : path;
    const text = [target, id, linkMode, pathType, file ?? []]
      .flat()
      .join(' ')
      .replace(/\p{Cc}/gu, '?');
    await terminal.write(
      `${terminal.json ? JSON.stringify({ type: 'native-asset', id, target, linkMode, pathType, file }) : text}\n`,
    );
  }
}

/** The files first, so that the mapping never names one that is not there. */
async function deliver(
  task: Task,
  packages: Packages,
  built: readonly { target: string; results: HookResult[] }[],
): Promise<undefined> {
  const { host, store, settings } = task.build;
  const shell = host.get(tokens.valueShell);
  const inProject = (path: string) => join(settings.projectDirectory, path);
  const entryOf = ({ target, pathType, path }: NativeAsset): string[] => {
    if (path === undefined || pathType === 'system') return [pathType, path ?? []].flat();
    const site = parseSite(path);
    const root =
      site.area === 'host'
        ? ''
        : site.area === 'out'
          ? inProject(outDirectory(target, site.name))
          : packages.byName.get(site.name)!.root;
    const file = join(root, site.path);
    return [pathType, pathType === 'absolute' ? file : relative(dirname(inProject(mappingFile)), file)];
  };

  const mapping: Record<string, Record<string, string[]>> = {};
  for (const { target, results } of built) {
    for (const { pkg, tree, assets } of results) {
      await shell.deliver(task, { kind: 'tree', tree }, { directory: outDirectory(target, pkg.name) });
      for (const asset of assets) (mapping[target] ??= {})[asset.id] = entryOf(asset);
    }
  }
  const document = new Document(
    { 'format-version': [1, 0, 0], 'native-assets': mapping },
    { sortMapEntries: true },
  );
  visit(document, { Seq: (_, list) => void (list.flow = true) });
  const blob = await store.putBytes(document.toString({ lineWidth: 0, flowCollectionPadding: false }));
  // With an owner, so that a mapping that the SDK or the user wrote is set aside and not lost.
  await shell.deliver(task, { kind: 'blob', blob }, { file: mappingFile, owner: 'dart-hooks mapping' });
  return undefined;
}
