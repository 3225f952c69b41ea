import {
  type Action,
  ACTION_ROOT,
  filesOf,
  HOST_PATH,
  inputTime,
  parentPath,
  quotePosix,
} from '@formwork/core';
import { type Launch, launcherScript, outermost, parentsOf, timeoutOf, type Worker } from './launcher.js';

const standIns = new RegExp(`(${ACTION_ROOT}|${HOST_PATH})`);
const variables = new Map([
  [ACTION_ROOT, '"$seen"'],
  [HOST_PATH, '"$search"'],
]);

function word(text: string): string {
  const parts = text.split(standIns).filter((part) => part !== '');
  return parts.map((part) => variables.get(part) ?? quotePosix(part)).join('') || "''";
}

const at = (path: string) => quotePosix(`./${path}`);

/** `command` for all of `paths`, in lines that no system finds too long. */
function inBatches(command: string, paths: readonly string[]): string[] {
  const size = 200;
  return Array.from({ length: Math.ceil(paths.length / size) }, (_, index) =>
    [command, ...paths.slice(index * size, (index + 1) * size).map(at)].join(' '),
  );
}

/** The worker is relied on for the inputs' bytes only. These steps make the rest as `writeTree` does. */
function layOut({ inputs, directories }: Action): string[] {
  const links = inputs.filter((entry) => entry.type === 'link');
  const needed = new Set([
    ...directories,
    ...inputs.filter(({ type }) => type === 'directory').map(({ path }) => path),
    ...links.map(({ path }) => parentPath(path)),
  ]);
  const executables = filesOf(inputs).filter(({ executable }) => executable);
  const digits = new Date(inputTime * 1000).toISOString().replace(/\D/g, '');
  return [
    ...inBatches('step mkdir -p', ['../out', ...needed]),
    ...inBatches(
      'step chmod 755',
      executables.map(({ path }) => path),
    ),
    ...links.map(({ target, path }) => `step ln -s -- ${quotePosix(target)} ${at(path)}`),
    `settime ${digits.slice(0, 12)}.${digits.slice(12, 14)}`,
  ];
}

function runCommands({ commands, environment, directory = '.' }: Action, shell: string): string[] {
  const assignments = Object.keys(environment)
    .sort()
    .map((name) => word(`${name}=${environment[name]}`));
  // `env` would take such a program for one more variable.
  const guarded = (command: readonly string[]) =>
    /=|^-/.test(command[0] ?? '') ? [shell, '-c', '"$0" "$@"', ...command] : command;
  return [
    `step cd "$root"/${quotePosix(directory)}`,
    `set -- ${assignments.join(' ')}`,
    ...commands.map((command, index) => `run ${index} "$@" ${guarded(command).map(word).join(' ')}`),
  ];
}

const collectPlain = (outputs: readonly string[]) => [
  ...[...new Set(outputs.flatMap(parentsOf))].map((path) => `follow ${at(path)}`),
  ...outputs.map((path) => `check ${at(path)}`),
  ...outputs.map((path, index) => `collect ${index} ${at(path)}`),
];

const collectVerbatim = (outputs: readonly string[]) =>
  outputs.flatMap((path, index) => [
    ...parentsOf(path).map((parent) => `descend ${at(parent)} ${at(path)}`),
    `keep ${index} ${at(path)}`,
  ]);

// A shell function may not be empty, hence the `:`.
const define = (name: string, lines: readonly string[]) => [`${name}() { :`, ...lines, '}'];

export function posixLaunch(action: Action, worker: Worker): Launch {
  const shell = worker.shell ?? '/bin/sh';
  const outputs = outermost(action);
  // It costs a download, so it is made only where it is needed.
  const manifest = Boolean(action.verbatim || action.depfile);
  const steps = [
    `shell=${quotePosix(shell)}`,
    `limit=${timeoutOf(action) ?? ''}`,
    `gather_after_failure=${action.outputsOnFailure ? 'yes' : ''}`,
    ...define('prepare', [...layOut(action), ...(action.verbatim ? ['plain_alias'] : [])]),
    ...define('commands', runCommands(action, shell)),
    ...define('collected', [
      ...outputs.map((path) => `! related "$root"/${quotePosix(path)} "$1" || return 0`),
      'return 1',
    ]),
    ...define('gather', [
      ...(action.verbatim ? collectVerbatim : collectPlain)(outputs),
      ...(manifest ? [`describe ${action.verbatim ? 'verbatim' : 'plain'}`] : []),
    ]),
  ];
  return {
    arguments: [shell, 'run.sh'],
    environment: worker.path === undefined ? {} : { PATH: worker.path },
    inputs: filesOf(action.inputs),
    files: { 'run.sh': launcherScript('run.sh'), 'action.sh': Buffer.from(`${steps.join('\n')}\n`) },
    outputs,
    manifest,
  };
}
