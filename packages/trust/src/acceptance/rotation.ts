import { BuildError, parseId } from '@formwork/core';
import { continuationsOf } from '../signing/claims.js';
import { compareSeries, seriesOf } from '../release/library.js';
import type { Release } from '../release/release.js';
import { describeSigner, keySigner, trustCommand } from '../signing/signer.js';
import { addOnce, isTrusted, type Trust } from './trust-store.js';

/** The series of each module. One key signs one series of a module, so a release cannot hold two. */
export function moduleSeries(releaseId: string, modules: readonly string[]): Record<string, string> {
  const found: Record<string, string> = {};
  for (const id of modules) {
    const { module, version } = parseId(id);
    const series = seriesOf(version);
    if ((found[module] ??= series) === series) continue;
    throw new BuildError({
      message: `${releaseId} has both ${found[module]}.* and ${series}.* of ${module}, and one key may sign only one`,
      hint: 'Publish the later one in the next MAJOR.MINOR of the library.',
    });
  }
  return found;
}

// What a key taught the store counts only while the key is trusted, so a revocation undoes a thief's work.
function keysInForce(trust: Trust) {
  return Object.entries(trust.keys).filter(([, { signer }]) => isTrusted(trust, signer));
}

/** Throws if the series has a key, and this is another. */
export function requireKeyOfSeries(trust: Trust, release: Release, signer: string): void {
  const holder = keysInForce(trust).find(([series]) => series === release.series)?.[1].signer;
  if (holder === undefined || holder === signer) return;
  throw new BuildError({
    message: `${release.id} is refused: it is signed by ${describeSigner(signer)}, which is not the key of ${release.library} ${release.series}`,
    location: release.locate('producer'),
    details: [`${release.series} belongs to ${describeSigner(holder)}, and a known key is never overwritten`],
    hint: `If the producer confirms that the key was replaced, first run: ${trustCommand('revoke', release.library, holder)}`,
  });
}

/** Applies the specification's rotation rules to a release that a trusted key signed, and records its bindings. */
export function bindKey(trust: Trust, release: Release, signer: string, allowRollback: boolean): void {
  const { id, library, series } = release;
  const refuse = (problem: string, hint: string): never => {
    throw new BuildError({ message: `${id} is refused: ${problem}`, location: release.locate('id'), hint });
  };
  requireKeyOfSeries(trust, release, signer);
  if (trust.keys[series]?.signer !== signer) {
    const own = Object.entries(trust.keys).find(([, key]) => key.signer === signer)?.[0];
    if (own) {
      refuse(
        `${describeSigner(signer)} may sign only ${library} ${own}.*`,
        `The producer must sign ${series}.* with the key that \`formwork prepare-version\` makes for it.`,
      );
    }
    trust.keys[series] = { signer, from: [], maySign: {} };
  }

  const { maySign } = trust.keys[series]!;
  const others = allowRollback ? [] : keysInForce(trust).filter(([other]) => other !== series);
  for (const [module, claimed] of Object.entries(moduleSeries(id, release.modules))) {
    if ((maySign[module] ??= claimed) !== claimed) {
      refuse(
        `the ${series} key may sign only ${module}@${maySign[module]}.*, and not ${claimed}.*`,
        'The producer must publish it in the next MAJOR.MINOR of the library.',
      );
    }
    for (const [other, { maySign: theirs }] of others) {
      const signed = theirs[module];
      if (signed === undefined) continue;
      const later = compareSeries(other, series) > 0;
      if (later ? compareSeries(claimed, signed) < 0 : compareSeries(claimed, signed) >= 0) continue;
      refuse(
        `it is a rollback: the ${later ? 'later' : 'earlier'} ${other} key has signed ${module}@${signed}.*, so the ${series} key cannot sign ${claimed}.*`,
        'If you mean to use this very release, import it with --allow-rollback.',
      );
    }
  }
}

/** Records the keys of later series, and returns the series for which another key is known already. */
export function learnContinuations(trust: Trust, release: Release, signer: string): string[] {
  const conflicts: string[] = [];
  for (const [series, key] of continuationsOf(release.distribution, release.series)) {
    const next = keySigner(key);
    const known = trust.keys[series];
    if (known?.signer === next) addOnce(known.from, signer);
    else if (known && isTrusted(trust, known.signer)) conflicts.push(series);
    else trust.keys[series] = { signer: next, from: [signer], maySign: {} };
  }
  return conflicts;
}
