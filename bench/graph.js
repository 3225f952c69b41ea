// What a build pays for the size of its graph: `node bench/graph.js`. The inputs are the same ten at every size.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { taskTree } from '../packages/core/test/graph-tree.js';
import { median } from './measure.js';

/** Each build is timed in a process of its own, from opening the graph to having saved it. */
async function timeBuild(home, depth, shape, value) {
  const { edit, build } = await taskTree(home, Number(depth), shape);
  if (value) await setTimeout(50, edit(7, value));
  const start = performance.now();
  await build();
  console.log(performance.now() - start);
}

function timeSizes() {
  for (const [depth, shape] of [
    [3, 'plain'],
    [4, 'plain'],
    [5, 'plain'],
    [3, 'defining'],
    [4, 'defining'],
    [5, 'defining'],
    [3, 'phased'],
    [4, 'phased'],
    [5, 'phased'],
  ]) {
    const home = fs.mkdtempSync(join(tmpdir(), 'formwork-bench-'));
    const time = (...value) =>
      Number(execFileSync(process.execPath, [import.meta.filename, home, depth, shape, ...value]));
    time();
    const rounds = Array.from({ length: 9 }, (_, round) => [time(round + 1), time()]);
    const [edited, unchanged] = [0, 1].map((at) => median(rounds.map((round) => round[at])).toFixed(1));
    console.log(
      `${'1'.repeat(depth + 1)} ${shape} tasks: ${unchanged} ms unchanged, ${edited} ms after one edit`,
    );
    fs.rmSync(home, { recursive: true });
  }
}

if (process.argv.length > 2) await timeBuild(...process.argv.slice(2));
else timeSizes();
