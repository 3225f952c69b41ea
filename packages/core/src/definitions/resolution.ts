import type { Definition, Query } from '../contract/definition.js';
import type { TaskKind } from '../contract/task.js';
import { AssetList, withoutAssets } from './asset-list.js';

export interface Resolution {
  answer: Definition | undefined;
  /** A task's definition of the id would be used in its place, so the asker depends on there being none. */
  mayBeDefined: boolean;
}

/**
 * What the resolve hook says of one id. It is a task of its own so that a change elsewhere in a values file, or
 * in whatever else a plugin reads, stops here and evaluates no form.
 */
export const resolveKind: TaskKind<[kind: Query['kind'], id: string, passive?: true], Resolution> = {
  name: 'resolve',
  async run(task, [kind, id, passive]) {
    const { resolve } = task.build.host.hooks;
    const answer = await resolve.promise(passive ? { kind, id, passive } : { kind, id }, task);
    if (kind === 'rule') return { answer, mayBeDefined: false };
    // Only what is written down is safe from tasks.
    const written = passive || !answer ? answer : await resolve.promise({ kind, id, passive: true }, task);
    return { answer, mayBeDefined: !written };
  },
  fingerprint({ answer, mayBeDefined }) {
    // These are functions, of which nothing can be told.
    if (answer?.kind === 'rule' || answer?.kind === 'prebuilt') return undefined;
    if (answer?.kind !== 'bundle') return [answer ?? null, mayBeDefined];
    const { groups, digests } = AssetList.of(answer.bundle);
    const bundle = [withoutAssets(answer.bundle), groups, digests];
    return [{ ...answer, bundle }, mayBeDefined, answer.fix !== undefined];
  },
};
