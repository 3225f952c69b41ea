import { type Action, ACTION_ROOT, HOST_PATH, quotePosix } from '@formwork/core';
import { type Launch, launcherScript, outermost, parentsOf, type Worker } from './launcher.js';

const standIns = new RegExp(`(${ACTION_ROOT}|${HOST_PATH})`);
const variables = new Map([
  [ACTION_ROOT, '"$root"'],
  [HOST_PATH, '"$search"'],
]);

function word(text: string): string {
  const parts = text.split(standIns).filter((part) => part !== '');
  return parts.map((part) => variables.get(part) ?? quotePosix(part)).join('') || "''";
}

const at = (path: string) => quotePosix(`./${path}`);

export function posixLaunch(action: Action, worker: Worker): Launch {
  const shell = worker.shell ?? '/bin/sh';
  const outputs = outermost(action);
  const links = action.inputs.filter((entry) => entry.type === 'link');
  const environment = Object.keys(action.environment)
    .sort()
    .map((name) => word(`${name}=${action.environment[name]}`));
  // `env` would take such a program for one more variable.
  const guarded = (command: readonly string[]) =>
    /=|^-/.test(command[0] ?? '') ? [shell, '-c', '"$0" "$@"', ...command] : command;

  const steps = [
    ...links.map(({ target, path }) => `restore ${quotePosix(target)} ${at(path)}`),
    ['step mkdir -p ../out', ...action.directories.map(at)].join(' '),
    `set -- ${environment.join(' ')}`,
    ...action.commands.map((command, index) => `run ${index} "$@" ${guarded(command).map(word).join(' ')}`),
    ...[...new Set(outputs.flatMap(parentsOf))].map((path) => `follow ${at(path)}`),
    ...outputs.map((path) => `check ${at(path)}`),
    ...outputs.map((path, index) => `collect ${index} ${at(path)}`),
  ];
  return {
    arguments: [shell, 'run.sh'],
    environment: worker.path === undefined ? {} : { PATH: worker.path },
    files: { 'run.sh': launcherScript('run.sh'), 'action.sh': Buffer.from(`${steps.join('\n')}\n`) },
    outputs,
  };
}
