// Finds a command line in its project's graph. An unchanged build loads this file, so it imports little.
import { type CommandRecord, type Graph, lookUpCommand, openGraph } from '@formwork/core/graph';
import type { SplitArguments } from './global-options.js';

export interface Lookup {
  /** Tells one installation from another. */
  program: string;
  record: CommandRecord | undefined;
}

/** Options that make no difference to a build that has succeeded. -C counts by the directory that it leads to. */
const indifferent = ['--autofix', '--jobs', '--quiet', '--explain', '--keep-going', '--directory'];

/** One installation can run as two execution ABIs, as under Rosetta or from a shared home directory. */
export const programAt = (path: string) => `${path} ${process.platform} ${process.arch}`;

/** Call it in the directory that -C leads to. A graph that is `known` from an earlier build is not read again. */
export function lookUp(program: string, { options, words }: SplitArguments, known?: Graph): CommandRecord {
  const directory = process.cwd();
  const selecting = options.filter(([flag]) => !indifferent.includes(flag));
  const key = JSON.stringify([program, directory, selecting, words]);
  return lookUpCommand(openGraph(directory, process.env, known), key, process.env);
}
