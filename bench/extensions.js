// What it costs an unchanged build that Formwork has been extended.
import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { compare, expectRan, formwork, isInstalled, run, runForProcessorTime } from './measure.js';
import { graph, target, writeProject } from './projects.js';

const emptyPlugin = `export default () => ({ name: 'empty', repeatable: true, apply() {} });\n`;
const tinybuild = [process.execPath, resolve(import.meta.dirname, '../examples/distribution/tinybuild.cjs')];

/** The stock executable, the same with an outside plugin, and the example distribution, which needs the sandbox. */
export function extensionCases(root, leaves, rounds) {
  const programs = {
    formwork,
    plugin: [...formwork, '--plugin', './empty.mjs'],
    ...(isInstalled('bwrap') && { tinybuild }),
  };
  const builds = Object.entries(programs).map(([name, program]) => {
    const directory = join(root, `extended-${name}`);
    writeProject('formwork', directory, graph(leaves));
    fs.writeFileSync(join(directory, 'empty.mjs'), emptyPlugin);
    const command = [...program, ...target('Root')];
    // The later two settle what was too young to trust in the first.
    for (let build = 0; build < 3; build++) run(command, directory);
    return [name, () => expectRan(runForProcessorTime(command, directory), 0)];
  });
  return { unchanged: compare(Object.fromEntries(builds), rounds.quick * 2) };
}
