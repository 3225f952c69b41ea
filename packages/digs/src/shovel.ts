import { BuildError, type Source, type Task } from '@formwork/core';

/** Bytes at hand, or an answer of the fetch hook. */
export type Content = Uint8Array | Source;

/** What a shovel finds. Nothing in it has been checked yet. */
export interface Artifact {
  /** Where it was found, as shown to the user. */
  label: string;
  content: Content;
  /** The raw digest of the content, by the hash function `chf`. */
  integrity?: { chf: string; digest: Uint8Array } | undefined;
  /** Over the raw digest. `publicKey`, in PEM, says who is meant to have signed; it earns no trust. */
  signature?: { body: Uint8Array; publicKey?: Uint8Array | undefined } | undefined;
}

/** One search. */
export interface Dig {
  task: Task;
  signal: AbortSignal;
  /** A line for each shovel that found nothing. */
  misses: string[];
}

/** Looks for the artifact that a hint, such as a path or a package query, stands for. */
export type Shovel = (hint: string, dig: Dig) => Promise<Artifact | undefined>;

/** Thrown inside `namedShovel`: there is nothing here, and the next shovel may try. */
export class Miss extends Error {}

/** A shovel that reports its misses under a name. It passes silently over a hint for which `find` returns nothing. */
export function namedShovel(name: string, find: Shovel): Shovel {
  return async (hint, dig) => {
    try {
      return await find(hint, dig);
    } catch (error) {
      if (!(error instanceof Miss)) throw error;
      dig.misses.push(`${name}: ${error.message}`);
      return undefined;
    }
  };
}

export const brokenShovel: Shovel = namedShovel('broken shovel', () =>
  Promise.reject(new Miss('it never finds anything')),
);

/** Tries each in order. An empty list is the broken shovel. */
export function shovelList(...shovels: readonly Shovel[]): Shovel {
  if (shovels.length === 0) return brokenShovel;
  return async (hint, dig) => {
    for (const shovel of shovels) {
      const artifact = await shovel(hint, dig);
      if (artifact) return artifact;
    }
    return undefined;
  };
}

/**
 * A hint that is an artifact already is its own answer, and a miss is undefined. Shovels in memory need no `dig`;
 * those that read files or the network need its `task`.
 */
export async function findArtifact(
  hint: string | Artifact,
  shovel: Shovel = brokenShovel,
  dig: Partial<Dig> = {},
): Promise<Artifact | undefined> {
  if (typeof hint !== 'string') return hint;
  const { task, signal = task?.build.signal ?? new AbortController().signal, misses = [] } = dig;
  if (task && dig.signal && dig.misses) return shovel(hint, dig as Dig);
  return shovel(hint, {
    signal,
    misses,
    get task() {
      if (task) return task;
      throw new BuildError({
        message: `the shovel for \`${hint}\` reads through a task, and findArtifact was given none`,
        hint: 'Call findArtifact(hint, shovel, { task }) within a build.',
      });
    },
  });
}
