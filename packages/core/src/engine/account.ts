// What a build tells of itself as it ends.
import type { GraphNode } from '../contract/event.js';
import { BuildError, Cancelled, diagnosticsOf, isBuildError, UsageError } from '../model/diagnostic.js';
import { isLostBlob } from '../model/lost-blob.js';
import type { Attempt } from './attempt.js';

/** How many actions the build stands on, whether they ran, were cached or were passed over with their tasks. */
export function actionsOf({ scheduler: { finished, checker }, memory }: Attempt): number {
  return finished.reduce((sum, { actions }) => sum + actions, memory?.reusedActions(finished, checker!) ?? 0);
}

export function graphOf({ scheduler }: Attempt): GraphNode[] {
  return [...scheduler.tasks.values()].map(({ key, label, asked }) => ({
    key,
    label,
    dependencies: asked.map((dependency) => dependency.key),
  }));
}

export function sourcesOf({ scheduler, memory, ok }: Attempt) {
  const observations = [...scheduler.tasks.values()].flatMap((task) => task.observed ?? []);
  if (memory) observations.push(memory.reusedInputs(scheduler.checker!, !ok));
  return {
    files: [
      ...new Set(observations.flatMap(({ files, links = [] }) => files.concat(links).map(([path]) => path))),
    ],
    directories: [...new Set(observations.flatMap(({ listings }) => listings.map(({ path }) => path)))],
    observations,
  };
}

/** All that failed, as one error. */
export function failureOf({ errors: all }: Attempt): Error {
  const errors = [...all];
  if (errors.length === 0) return new Cancelled('the build was given up');
  const hint = 'It went again as soon as it was made. Check the disk with `formwork store check`.';
  const diagnostics = errors.flatMap((error) =>
    isLostBlob(error) ? [{ message: error.message, hint }] : diagnosticsOf(error),
  );
  const distinct = [...new Map(diagnostics.map((each) => [JSON.stringify(each), each])).values()];
  return errors.every((error) => isBuildError(error) && error.usage)
    ? new UsageError(distinct)
    : new BuildError(distinct);
}
