// A cycle is one run of jsonnet. It is an action like any other, so it is cached, and sandboxed with --sandbox.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  BuildError,
  type Diagnostic,
  filesOf,
  HOST_PATH,
  isBuildError,
  type JsonObject,
  type Location,
  sortTree,
  type Task,
  treeFile,
  maskSecrets,
} from '@formwork/core';
import { assetUrl } from '../assets.js';
import { fingerprintFile } from '../model/fingerprint.js';
import { pkgFile } from '../model/imports.js';
import { findJsonnet } from '../model/jsonnet.js';
import type { Declaration, Manifest } from '../model/manifest.js';
import type { Package } from './package.js';

const library = (name: string) => readFileSync(assetUrl(name));

/** What each package says of itself, and which packages it asks for. */
export function declare(task: Task, packages: readonly Package[], cycle: number): Promise<Declaration[]> {
  const known = packages.map(() => ({ hash: '' }));
  return evaluate(task, `wake cycle ${cycle}`, packages, known, 'declarations(known)');
}

/** The last cycle, in which every package is defined. The first is the root, whose `wanted` exports are taken. */
export function define(
  task: Task,
  packages: readonly Package[],
  wanted: readonly string[],
  config: JsonObject,
): Promise<Manifest> {
  const positions = new Map(packages.map((pkg, position) => [pkg, position]));
  const known = packages.map((pkg) => ({
    hash: pkg.identity.hash,
    pkgId: pkg.id,
    pkgs: Object.fromEntries(
      pkg.dependencies.flatMap(({ key, target }) =>
        key === undefined ? [] : [[key, positions.get(target!)]],
      ),
    ),
  }));
  const call = `modules(known, ${JSON.stringify(wanted)}, ${JSON.stringify(config)})`;
  return evaluate(task, 'wake last cycle', packages, known, call);
}

async function evaluate<T>(
  task: Task,
  label: string,
  packages: readonly Package[],
  known: readonly { hash: string }[],
  call: string,
): Promise<T> {
  const { build } = task;
  await findJsonnet(task);
  const entries = known.map(
    (entry, i) =>
      `${JSON.stringify(entry)} { file: 'pkgs/${i}/${pkgFile}', pkg: import 'pkgs/${i}/${pkgFile}' }`,
  );
  const written: [string, string | Buffer][] = [
    ['wake.libsonnet', library('wake.libsonnet')],
    ['cycle.libsonnet', library('cycle.libsonnet')],
    ['pkgs.libsonnet', `[\n${entries.join(',\n')}\n]\n`],
    ['run.jsonnet', `local known = import 'pkgs.libsonnet';\n(import 'cycle.libsonnet').${call}\n`],
    ...known.map(({ hash }, i): [string, string] => [
      `pkgs/${i}/${fingerprintFile}`,
      JSON.stringify({ version: 1, hash }),
    ]),
  ];
  const inputs = packages.flatMap((pkg, i) =>
    pkg.definition.inputs.map((file) => treeFile(`.wake/pkgs/${i}/${file.path}`, file)),
  );
  for (const [path, content] of written)
    inputs.push(treeFile(`.wake/${path}`, await build.store.putBytes(content)));

  const outputs = await build
    .runAction(task, {
      label,
      action: {
        commands: [
          ['jsonnet', '--max-stack', '5000', '--max-trace', '40', '-o', 'manifest.json', '.wake/run.jsonnet'],
        ],
        environment: { PATH: HOST_PATH },
        inputs: sortTree(inputs),
        directories: [],
        outputs: ['manifest.json'],
        platform: {},
      },
    })
    .catch((error: unknown) => {
      // In place, since the build has recorded this very error.
      if (isBuildError(error)) for (const diagnostic of error.diagnostics) explain(diagnostic, packages);
      throw error;
    });
  const [manifest] = filesOf(outputs);
  if (!manifest)
    throw new BuildError({ message: 'jsonnet wrote no result', hint: 'Check the jsonnet on PATH.' });
  return JSON.parse((await build.store.bytes(manifest)).toString()) as T;
}

const frame = /(?:\.wake\/)?pkgs\/(\d+)\/([^:\t\n]+):\(?(\d+):(\d+)[-\d:()]*/g;

/** Turns jsonnet's stack trace into a message and a place in the user's own file. */
function explain(diagnostic: Diagnostic, packages: readonly Package[]): void {
  const output = diagnostic.output ?? '';
  const reason = /^(?:RUNTIME|STATIC) ERROR: (.*)/m.exec(output)?.[1];
  if (reason === undefined) return;
  const places = [...output.matchAll(frame)].flatMap(([, i, path = '', line, column]): Location[] => {
    const pkg = packages[Number(i)];
    const text = pkg?.definition.texts.get(path)?.split('\n')[Number(line) - 1];
    return pkg && text !== undefined
      ? [{ file: join(pkg.shown, path), line: Number(line), column: Number(column), text: maskSecrets(text) }]
      : [];
  });
  const endless = reason.startsWith('max stack frames exceeded');
  const named = (_: string, i: string) => `${packages[Number(i)]?.shown}/`;
  Object.assign(diagnostic, {
    message: endless
      ? 'a module or an export depends on itself'
      : reason
          .replace(frame, '')
          .replace(/^: /, '')
          .replace(/pkgs\/(\d+)\//g, named),
    location: places[0],
    details: undefined,
    output: undefined,
    hint: endless
      ? 'Modules cannot form a cycle. A function that recurses without end has the same effect.'
      : /open import/.test(reason)
        ? 'The path starts at the file that imports it. The wake library needs no import: it is the argument of PKG.libsonnet.'
        : undefined,
  });
}
