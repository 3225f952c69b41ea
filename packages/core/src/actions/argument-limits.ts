import { BuildError } from '../model/diagnostic.js';

/** The error for a command line that the system will not start. */
export function argumentsTooLong(label: string, limit: string): BuildError {
  return new BuildError({
    message: `${label} cannot start: ${limit}`,
    hint: "Pass the arguments in a response file: set the form's options.responsefile, or give the program a file that a precommand writes.",
  });
}

/** Refuses a command that Linux would, with a better message. */
export function checkArgumentLengths(label: string, words: readonly string[]): void {
  const most = 128 * 1024;
  const long = words.find((word) => word.length * 3 >= most && Buffer.byteLength(word) >= most);
  if (long === undefined || process.platform !== 'linux') return;
  throw argumentsTooLong(
    label,
    `an argument or variable has ${Buffer.byteLength(long)} bytes, and the system's limit is ${most} (128 KiB)`,
  );
}
