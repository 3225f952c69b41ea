// The launcher's last line on standard error, `formwork-report KIND SUBJECT`, which says why it stopped.
import { constants } from 'node:os';
import { type Action, type ActionResult, BuildError, decodeName, showName } from '@formwork/core';
import type { Worker } from './launcher.js';

type Failure = NonNullable<ActionResult['failure']>;

const filesOnly = 'An object holds regular files. Copy the content into the slot.';
const anyEntry = 'A result holds files, directories and links.';
const outputProblems: Record<string, [problem: string, hint: string]> = {
  dangling: ['is a link to nothing', filesOnly],
  outside: ["is a link that leads outside the function's directory", filesOnly],
  loop: ['is a link to a directory that holds it', filesOnly],
  special: ['is neither a file nor a directory', filesOnly],
  unreadable: ['cannot be read', filesOnly],
  unkept: ['is a pipe, a socket or a device', anyEntry],
  // Its subject says it all.
  beneath: ['', anyEntry],
  misnamed: ['has a name that is not UTF-8', 'Have the step rename it, or leave it out.'],
};

function refuseOutput(kind: string, subject: string): never {
  const [problem, hint] = outputProblems[kind]!;
  // Such a name comes in hexadecimal, since the stream is read as UTF-8.
  const path =
    kind === 'misnamed' ? showName(decodeName(Buffer.from(subject.replace(/\s/g, ''), 'hex'))) : subject;
  throw new BuildError({
    message: `the output ${path.replace(/^(?:\.\/)+/, '')} ${problem}`.trimEnd(),
    hint,
  });
}

/**
 * Reads the launcher's last words after a failure. Returns undefined if the launcher itself did not
 * start or work, and throws if an output is not allowed.
 */
export function readReport(
  action: Action,
  worker: Worker,
  exitCode: number,
  stderr: string,
): { failure: Failure; rest: string } | undefined {
  const [, rest = '', kind = '', subject = ''] = /^(.*)\nformwork-report (\w+) ?(.*)\n$/s.exec(stderr) ?? [];
  if (Object.hasOwn(outputProblems, kind)) refuseOutput(kind, subject);
  if (kind === 'timeout') return { failure: { command: Number(subject), timedOut: true }, rest };
  if (kind !== 'exit') return undefined;

  const command = Number(subject);
  const name = action.commands[command]?.[0];
  const failure: Failure = { command, exitCode };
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
