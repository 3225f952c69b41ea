// What a step pays for a large tree among its inputs: the same edit, with and without it.
import fs from 'node:fs';
import { join } from 'node:path';
import { manySmallFiles, writeNoise } from './files.js';
import { compare, expectRan, formwork, run, settle } from './measure.js';

export function treeCases(root, rounds) {
  const directory = join(root, 'tree');
  writeNoise(manySmallFiles, join(directory, 'modules'));
  fs.writeFileSync(
    join(directory, 'formwork.lua'),
    `command { name = "modules", inputs = "modules/**", script = 'cp -r modules "$OUT"' }
command { name = "large", inputs = { "source", ":modules" }, script = 'cp source "$OUT"' }
command { name = "small", inputs = "source", script = 'cp source "$OUT"' }\n`,
  );
  let edits = 0;
  const edited =
    (...names) =>
    () => {
      fs.writeFileSync(join(directory, 'source'), String(edits++));
      return run([...formwork, 'build', ...names], directory);
    };
  compare({ first: edited('large') }, 2);
  settle();
  const once = (name) => () => expectRan(edited(name)(), 1);
  const steps = {
    formwork: once('large'),
    // The tree's sources and its copy in `out` are inputs of the graph, which any build of them looks at.
    'beside it': () => expectRan(edited('small', 'modules')(), 1),
    'without it': once('small'),
    floor: () => run([process.execPath, join(import.meta.dirname, 'floor.cjs'), 'look'], directory),
    'node -e 0': () => run([process.execPath, '-e', '0'], directory),
  };
  compare(steps, 3);
  return { 'one edit': compare(steps, rounds.quick) };
}
