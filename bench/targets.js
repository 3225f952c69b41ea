// A C project in formwork.lua, against Ninja with the same compiler and depfiles.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { headerText, perLibrary, sourcePath, sourceText, writeCProject } from './c-project.js';
import { compare, expectRan, formwork, remove, run, settle } from './measure.js';

const commands = { formwork: [...formwork, '-j', '2', 'build'], ninja: ['ninja', '-j', '2'] };

/** A new copy of the project at another path, with the first one's store or compiler cache. */
function secondCheckouts(root, count, first, peers, rounds) {
  const cache = ['env', `CCACHE_DIR=${join(root, 'ccache')}`, `CCACHE_BASEDIR=${root}`, 'CCACHE_NOHASHDIR=1'];
  const builds = {
    formwork: (directory) =>
      expectRan(run(['env', `FORMWORK_HOME=${first}.home`, ...commands.formwork], directory), 0),
    ...(peers.includes('ccache') && { ccache: (directory) => run([...cache, ...commands.ninja], directory) }),
  };
  const inCopy = (name) => (round) => {
    const directory = join(root, `${name}-checkout-${round}`);
    writeCProject(name, directory, count);
    settle();
    const result = builds[name](directory);
    remove(directory);
    return result;
  };
  if (builds.ccache) inCopy('ccache')('warm');
  return compare(Object.fromEntries(Object.keys(builds).map((name) => [name, inCopy(name)])), rounds.slow);
}

export function targetCases(root, count, peers, rounds) {
  const names = peers.includes('ninja') ? ['formwork', 'ninja'] : ['formwork'];
  const directory = (name) => join(root, `${name}-c${count}`);
  const each = (step, among = names) =>
    Object.fromEntries(among.map((name) => [name, (round) => step(name, round)]));
  const write = (name, path, text) => fs.writeFileSync(join(directory(name), path), text);
  const build = (name, ran) => {
    const result = run(commands[name], directory(name));
    return name === 'formwork' && ran !== undefined ? expectRan(result, ran) : result;
  };
  const cold = (name) => {
    remove(directory(name), `${directory(name)}.home`);
    writeCProject(name, directory(name), count);
    settle();
    return build(name);
  };

  const results = { cold: compare(each(cold), rounds.slow) };
  settle();
  const unchanged = each((name) => build(name, 0));
  compare(unchanged, 3);
  const node = () => run([process.execPath, '-e', '0'], directory('formwork'));
  results.unchanged = compare({ ...unchanged, 'node -e 0': node }, rounds.quick);

  const edit = (name, round) => {
    const index = ((round * 7) % (count / perLibrary)) * perLibrary;
    write(name, sourcePath(index), sourceText(index, round + 1));
    return build(name, 3);
  };
  results['one edit'] = compare(each(edit), rounds.quick);
  const comment = (name, round) => {
    fs.appendFileSync(join(directory(name), 'formwork.lua'), `-- ${round}\n`);
    return build(name, 0);
  };
  results.comment = compare(each(comment, ['formwork']), rounds.quick);
  const header = (step, ran) => (name, round) => {
    write(name, 'lib1/lib1.h', headerText(1, step(round)));
    return build(name, ran);
  };
  results.header = compare(each(header((round) => round + 2, perLibrary + 2)), rounds.slow);
  // To what has been built before, as when a branch is checked out again.
  results['switch back'] = compare(each(header((round) => round + 1, 0)), rounds.slow);

  const outputs = names.map((name) => run([join(directory(name), 'out/debug/app')], directory(name)).output);
  assert.equal(new Set(outputs).size, 1, 'the tools disagree on the result');
  results.checkout = secondCheckouts(root, count, directory('formwork'), peers, rounds);
  return results;
}
