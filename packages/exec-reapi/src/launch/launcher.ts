// The protocol runs one command with a fixed environment, and an action is more than that. So the command
// is a launcher: the same script for every action, which reads its steps from a file beside it.
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { type Action, type ActionResult, BuildError } from '@formwork/core';
import { assetUrl } from '../assets.js';

/** Raise it when the same action would give another result. */
export const launcherVersion = 1;

/** The kind of machine that an action is sent to. */
export type Worker = {
  properties: Readonly<Record<string, string>>;
  windows: boolean;
  path: string | undefined;
  shell: string | undefined;
};

/** An action as the worker is given it. */
export interface Launch {
  arguments: string[];
  environment: Record<string, string>;
  /** Beside the directory `inputs`. */
  files: Record<string, Buffer>;
  /** Each comes back under its index, in the directory `out`. */
  outputs: readonly string[];
}

const scripts = new Map<string, Buffer>();

export function launcherScript(name: string): Buffer {
  if (!scripts.has(name)) {
    scripts.set(name, readFileSync(assetUrl(name)));
  }
  return scripts.get(name)!;
}

/** The outputs that are not under another. */
export function outermost({ outputs }: Action): string[] {
  const all = new Set(outputs);
  return all.has('.') ? ['.'] : [...all].filter((path) => !parentsOf(path).some((each) => all.has(each)));
}

/** From the top down. */
export function parentsOf(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}

const outputProblems: Record<string, string> = {
  dangling: 'is a link to nothing',
  outside: "is a link that leads outside the function's directory",
  loop: 'is a link to a directory that holds it',
  special: 'is neither a file nor a directory',
  unreadable: 'cannot be read',
};

/**
 * Reads the launcher's last words after a failure. Returns undefined if the launcher itself did not
 * start or work, and throws if an output is not allowed.
 */
export function readReport(action: Action, worker: Worker, exitCode: number, stderr: string) {
  const [, rest = '', kind = '', subject = ''] = /^(.*)\nformwork-report (\w+) ?(.*)\n$/s.exec(stderr) ?? [];
  if (Object.hasOwn(outputProblems, kind)) {
    throw new BuildError({
      message: `the output ${subject.replace(/^(?:\.\/)+/, '')} ${outputProblems[kind]}`,
      hint: 'An object holds regular files. Copy the content into the slot.',
    });
  }
  if (kind !== 'exit') return undefined;

  const command = Number(subject);
  const name = action.commands[command]?.[0];
  const failure: NonNullable<ActionResult['failure']> = { command, exitCode };
  if (exitCode === 127) {
    failure.hint = `If ${name} was not found: it must be on the worker's PATH, or come from a precommand.`;
  } else if (exitCode === 126) {
    failure.hint = `If ${name} is not executable: get it with -f :exe or -e GLOB, or name it *.exe or bin/*.`;
  } else if (!worker.windows) {
    // A shell gives 128 plus the number. These have the same numbers on every system.
    const signals = ['SIGHUP', 'SIGINT', 'SIGILL', 'SIGFPE', 'SIGKILL', 'SIGSEGV', 'SIGTERM'] as const;
    failure.signal =
      exitCode === 134 ? 'SIGABRT' : signals.find((s) => constants.signals[s] === exitCode - 128);
  }
  return { failure, rest };
}
