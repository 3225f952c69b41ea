import { type Action, inputTime } from '@formwork/core';
import { type Launch, launcherScript, outermost, type Worker } from './launcher.js';

const system = 'C:\\Windows';
const powerShell = `${system}\\System32\\WindowsPowerShell\\v1.0`;

/** One argument, as the C runtime splits a command line. A stand-in is quoted too: its value may hold spaces. */
export function quoteWindows(word: string): string {
  if (/^[^\s"\0]+$/.test(word)) return word;
  return `"${word.replace(/\\+/g, (run, at: number) => ((word[at + run.length] ?? '"') === '"' ? run + run : run)).replaceAll('"', '\\"')}"`;
}

/** The action's text reaches PowerShell only as JSON, so none of it can become code. */
export function windowsLaunch(action: Action, worker: Worker): Launch {
  const outputs = outermost(action);
  const manifest = Boolean(action.depfile);
  const steps = {
    time: inputTime,
    manifest,
    directories: action.directories,
    directory: action.directory ?? '.',
    outputsOnFailure: action.outputsOnFailure ?? false,
    environment: Object.entries(action.environment)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([name, value]) => ({ name, value })),
    commands: action.commands.map(([program, ...rest]) => ({
      program,
      arguments: rest.map(quoteWindows).join(' '),
    })),
    outputs,
  };
  const flags = ['-NoLogo', '-NoProfile', '-NonInteractive', '-ExecutionPolicy', 'Bypass'];
  return {
    arguments: [`${powerShell}\\powershell.exe`, ...flags, '-File', 'run.ps1'],
    // A worker need give a command no variables, and PowerShell does not start without the last.
    environment: {
      ComSpec: `${system}\\System32\\cmd.exe`,
      PATH: worker.path ?? `${system}\\System32;${system};${powerShell}`,
      PATHEXT: '.COM;.EXE;.BAT;.CMD',
      SystemRoot: system,
    },
    inputs: action.inputs,
    files: { 'run.ps1': launcherScript('run.ps1'), 'action.json': Buffer.from(JSON.stringify(steps)) },
    outputs,
    manifest,
  };
}
