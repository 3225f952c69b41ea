// The steps of `cargo.program` and `cargo.test`.
import { cLibrariesOf, installedCLibraries, Machine, programName } from '@formwork/c-kit';
import { filesOf, type Tree } from '@formwork/core';
import { mergeTrees, scriptKept, type TargetContext, type TargetResult } from '@formwork/target-kit';
import { cargoRun, compile } from '../steps/cargo-run.js';
import type { ProgramFields, TestFields } from './fields.js';
import { selectPackages, selectProgram } from './selection.js';

const launcherOf = ({ task, configuration }: TargetContext<unknown>) =>
  new Machine(task, configuration.abi, false).launcher();

function fileName(name: string, triple = ''): string {
  return name + (/-(?:windows-|uefi$)/.test(triple) ? '.exe' : triple.startsWith('wasm') ? '.wasm' : '');
}

export async function buildProgram(context: TargetContext<ProgramFields>): Promise<TargetResult> {
  const selection = await selectPackages(context);
  const { name, owner } = selectProgram(context, selection);
  const { script, command, made, triple, libraries } = await cargoRun(context, selection.directory);
  const [runner, ...words] = command('build', '--quiet', `--package=${owner.name}`, `--bin=${name}`);
  const commands = [[runner!, '--take', `${scriptKept}/${made}/${fileName(name, triple)}`, ...words]];
  const outputs = await compile(context, 'cargo build', { ...script, commands });
  const program = context.path(programName(context.name, context.configuration.abi));
  const launcher = launcherOf(context);
  return {
    files: [{ ...filesOf(outputs).find(({ path }) => path === 'program')!, path: program }],
    program,
    runtime: libraries.runtime,
    ...(launcher.length > 0 && { launcher }),
  };
}

export async function installProgram(context: TargetContext<ProgramFields>): Promise<Tree> {
  const { name, label, configuration } = context;
  const [program] = (await (await context.dependency(label)).result()).files;
  const libraries = await installedCLibraries(context, (await cLibrariesOf(context)).labels);
  const own = [{ ...program!, path: `bin/${programName(name, configuration.abi)}` }];
  return mergeTrees([own, libraries], `the installation of ${name}`);
}

/**
 * Cargo itself runs the tests, since they have its paths compiled into them, and rustdoc compiles its own as it goes.
 * A step before compiles the rest, so that a compiler's error is no failed test, and takes none of the `timeout`.
 */
export async function buildTest(context: TargetContext<TestFields>): Promise<TargetResult> {
  const { args, network, timeout } = context.fields;
  const { directory, packages, isWhole } = await selectPackages(context);
  const { script, command, triple, libraries } = await cargoRun(context, directory);
  const which = isWhole ? '--workspace' : `--package=${packages[0]!.name}`;
  await compile(context, 'cargo build', {
    ...script,
    commands: [command('test', which, '--no-run', '--quiet')],
  });

  const launcher = launcherOf(context);
  const runner = launcher.length > 0 ? [`--config=target.${triple}.runner=${JSON.stringify(launcher)}`] : [];
  const [variable, between] = triple?.includes('-windows-') ? ['WINEPATH', ';'] : ['LD_LIBRARY_PATH', ':'];
  const environment = {
    ...(libraries.runtime.length > 0 && { [variable]: libraries.directories.join(between) }),
    ...script.environment,
  };
  const commands = [
    command('test', which, '--no-fail-fast', ...runner, ...(args.length > 0 ? ['--', ...args] : [])),
  ];
  return {
    files: [],
    test: { ...script, commands, environment, ...(network && { network }), ...(timeout && { timeout }) },
  };
}
