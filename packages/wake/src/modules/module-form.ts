// A module becomes a bundle of all that its exec may read, and a form that runs the exec among those files.
import {
  BuildError,
  filesOf,
  type Json,
  normalizeSubpath,
  requireSubpath,
  settleAll,
  sortTree,
  type Task,
  tokens,
  traceKey,
  type Tree,
  type TreeFile,
  treeFile,
} from '@formwork/core';
import { quoteWord } from '@formwork/vsl';
import { packagesBelow } from '../resolution/graph.js';
import { type FsEntry, type Owner, wakeType } from '../model/manifest.js';
import { packageFiles, stateOf } from './descriptions.js';
import { mapChildren, type Module } from './module.js';
import { complete } from '../resolution/retrieved-package.js';

export const slot = 'Release.Agnostic';

export const term = (text: string) =>
  text
    .split(/[^A-Za-z0-9]+/)
    .map((part) => part.replace(/^./, (first) => first.toUpperCase()))
    .join('')
    .replace(/^(?![A-Z])/, 'X');

/** The version carries the hash, so that two configs of one module are two forms. */
export const formId = ({ pkg, name, hash }: Module) =>
  `OurWake_Modules.${term(pkg.identity.name)}.${term(name)}@0.0.0-h${hash.slice(0, 16)}`;

/** Under which a module's last result is noted, for `wake status`. */
export const completionKey = (module: Module) => traceKey('wake module 1', module.id);

export function buildModule(parent: Task, module: Module): Promise<Tree> {
  return parent.need(
    { key: `wake module ${module.id}`, label: `wake module ${module.name}` },
    async (task) => {
      const owners = await gather(task, module);
      const tree = module.spec.exec
        ? await runModule(task, module, owners)
        : sortTree([...requiredFiles(module, owners).values()]);
      await task.build.traces.write({ key: completionKey(module), tree });
      return tree;
    },
  );
}

/** Packages and modules by id, with where the exec finds each. */
type Owners = Map<string, { kind: 'pkg' | 'module'; directory: string; files: Tree }>;

async function gather(task: Task, module: Module): Promise<Owners> {
  const packages = new Set(module.packages.flatMap(packagesBelow));
  const entries = await settleAll([
    ...[...packages].map(async (pkg) => {
      const { name, version } = pkg.identity;
      const directory = pkg === module.pkg ? '.' : `.wake/pkgs/${name}-${version}-${pkg.hash.slice(0, 8)}`;
      return [
        pkg.id,
        { kind: 'pkg' as 'pkg' | 'module', directory, files: (await complete(task, pkg)) as Tree },
      ] as const;
    }),
    ...module.modules.map(async (other) => {
      const directory = `.wake/modules/${other.hash.slice(0, 16)}`;
      return [
        other.id,
        { kind: 'module' as const, directory, files: await buildModule(task, other) },
      ] as const;
    }),
  ]);
  return new Map(entries);
}

/** An fsentry's path for the exec, and its files with their paths in their owner. */
function locate(module: Module, owners: Owners, { path: written, from }: Pick<FsEntry, 'path' | 'from'>) {
  const place = module.pkg.place(written);
  const path = requireSubpath(written, 'the path', place);
  const { directory, files: all, kind } = owners.get(from.pkg ?? from.module)!;
  const files = filesOf(all).filter(
    (file) => path === '.' || file.path === path || file.path.startsWith(`${path}/`),
  );
  if (files.length > 0 || path === '.') return { path: normalizeSubpath(`${directory}/${path}`)!, files };
  const [name, version] = (from.pkg ?? from.module).split(',');
  throw new BuildError({
    message: `the module ${module.name} needs \`${written}\`, which ${kind === 'pkg' ? 'the package' : 'a module of'} ${name} ${version} does not have`,
    location: place(),
    hint:
      kind === 'pkg'
        ? "List it in that package's `paths`."
        : 'A module has what its exec writes to $WAKE_OUT.',
  });
}

function requiredFiles(
  module: Module,
  owners: Owners,
  files = new Map<string, TreeFile>(),
): Map<string, TreeFile> {
  for (const entry of module.spec.reqFsEntries) {
    for (const file of locate(module, owners, entry).files) {
      if ((files.get(file.path) ?? file).sha256 !== file.sha256) {
        throw new BuildError({
          message: `the module ${module.name} is given two different files at ${file.path}`,
          location: module.pkg.place(entry.path)(),
          hint: 'Take it out of `reqFsEntries` and put the fsentry in `config`, `args` or `env`, where it becomes a path.',
        });
      }
      files.set(file.path, treeFile(file.path, file));
    }
  }
  return files;
}

async function runModule(task: Task, module: Module, owners: Owners): Promise<Tree> {
  const { host, store } = task.build;
  const realize = (value: Json): Json =>
    wakeType(value) === 'fsentry'
      ? locate(module, owners, value as FsEntry).path
      : mapChildren(value, realize);
  const text = (value: Json) => {
    const real = realize(value);
    return quoteWord(typeof real === 'string' ? real : JSON.stringify(real));
  };
  const exec = module.spec.exec!;
  const program = locate(module, owners, { path: exec.path, from: exec.within as Owner }).path;
  const paths = (wanted: string) =>
    Object.fromEntries(
      [...owners].flatMap(([id, { kind, directory }]) => (kind === wanted ? [[id, directory]] : [])),
    );
  const described = {
    'module.json': {
      version: 1,
      moduleId: module.id,
      ...(realize({ ...module.spec, exec: { ...exec, path: program } }) as object),
    },
    'module-ready.json': { version: 1, moduleId: module.id, ...module.spec },
    ...packageFiles(module.pkg),
    'config.json': realize(exec.config),
    'pkgPaths.json': paths('pkg'),
    'modulePaths.json': paths('module'),
    'container.json': { version: 1, container: exec.container },
  };

  const files = new Map<string, TreeFile>();
  const add = (file: TreeFile) => files.set(file.path, file);
  for (const { directory, files: tree } of owners.values()) {
    for (const file of filesOf(tree)) add(treeFile(normalizeSubpath(`${directory}/${file.path}`)!, file));
  }
  requiredFiles(module, owners, files);
  const describe = async (name: string, value: unknown) =>
    add(treeFile(`.wake/${name}`, await store.putBytes(`${JSON.stringify(value, null, 2)}\n`)));
  for (const [name, value] of Object.entries(described)) await describe(name, value);
  await describe('state.json', stateOf(module, files.values()));

  const id = formId(module);
  const assets = [...files.values()].map(({ path, size, sha256 }) => ({
    origin: 'wake',
    path,
    size,
    checksum: { sha256 },
  }));
  const constraints = exec.container === 'local' ? [] : Object.entries(exec.container);
  const form = {
    id,
    // A fingerprint has no file modes, so every script is made runnable.
    precommands: { private: [`get-bundle ${id} -d . -e **`] },
    function: {
      args: [quoteWord(`./${program}`), ...exec.args.map(text)],
      envmods: [
        ...Object.entries(exec.env).map(([name, value]) => `+${name}=${text(value)}`),
        '+WAKE_OUT=${SLOTABS.request}',
      ],
      ...(constraints.length > 0 && { execution: constraints.map(([name, value]) => ({ name, value })) }),
    },
    outputs: { assets: [{ slots: [slot], paths: ['.'] }] },
  };
  const bundle = { id, listing: { origins: [{ name: 'wake', mirrors: ['selfasset://wake'] }] }, assets };
  const place = module.pkg.place(module.name, exec.path);
  const document = await host
    .get(tokens.valuesFiles)
    .adopt(`<wake module ${module.name}>`, { forms: [form], bundles: [bundle] }, () => place());
  await task.define([...document.bundles, ...document.forms]);
  const shell = host.get(tokens.valueShell);
  return shell.asTree(task, await shell.object(task, { id, slot, place }));
}
