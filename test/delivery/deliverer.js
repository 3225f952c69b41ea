// Delivers and withdraws through the library, as a plugin does.
import { checkReceipt, createEngine, diagnosticsOf, tokens } from '@formwork/core';
import forms from '@formwork/forms';
import storeFs from '@formwork/store-fs';
import { storeListing } from '../trees.js';

/**
 * Runs one build of `work({ deliver, withdraw, shell, task })`, where `deliver` takes a listing, as in trees.js.
 * With a `key`, the build is skipped if nothing that it observed last time has changed.
 */
export async function delivering(rig, work, key) {
  const receipt = key && checkReceipt(key, rig.env);
  if (receipt?.fresh) return { skipped: true };
  const engine = await createEngine([await forms({}), await storeFs({})], {
    projectDirectory: rig.directory,
    environment: rig.env,
  });
  const shell = engine.host.get(tokens.valueShell);
  const outcome = { warnings: [] };
  engine.on(({ type, diagnostic }) => type === 'warning' && outcome.warnings.push(diagnostic));
  const run = (task) =>
    work({
      shell,
      task,
      async deliver(owner, directory, listing, more) {
        const tree = await storeListing(task.build.store, listing);
        await shell.deliver(task, { kind: 'tree', tree, verbatim: true }, { owner, directory, ...more });
      },
      withdraw: (directory, stays) => shell.withdraw(task, directory, stays),
    });
  try {
    outcome.result = await engine.build(run, { receipt });
  } catch (error) {
    outcome.error = diagnosticsOf(error)[0].message;
  }
  return outcome;
}

/** The copies that warnings name, as `{ path: copy }`. */
export const copiesIn = (warnings) =>
  Object.fromEntries(
    warnings
      .flatMap(({ details }) => details.map((line) => line.split(' is kept as ')))
      .filter((each) => each[1]),
  );
