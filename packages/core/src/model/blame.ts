import { culprits } from './culprit.js';
import { BuildError, errorCode, errorMessage, isBuildError, isCancelled } from './diagnostic.js';
import { isLostBlob } from './lost-blob.js';

/** Names the plugin in an error that it did not mean to throw. */
export function blame(error: unknown, plugin: string, when: string): unknown {
  const diskFull = errorCode(error) === 'ENOSPC';
  if (isBuildError(error) || isCancelled(error) || isLostBlob(error) || diskFull) return error;
  // It came from what some plugin provides, and only passed through this one.
  if (culprits.has(error as object)) return error;
  return new BuildError({
    message: `the plugin ${plugin} failed ${when}: ${errorMessage(error)}`,
    details: process.env.FORMWORK_DEBUG && error instanceof Error ? error.stack?.split('\n') : undefined,
    hint: 'FORMWORK_DEBUG=1 shows where it arose.',
  });
}
