// Random projects and random edits. Each file adds its own number to an array, so the program prints exactly which
// files the compiler chose, and in what order. That must be what the same compiler line gives by hand.
import assert from 'node:assert/strict';
import fs from 'node:fs';

function generator(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  const below = (count) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) % count;
  };
  return { below, pick: (items) => items[below(items.length)] };
}

/** A header includes only those after it, so that every chain ends. */
const stems = ['a', 'b', 'c', 'd', 'e'];
const prefixes = ['', '', '', 'sub/', '../inc/', '../er/', 'sub/../'];
const own = ['src', 'src/sub', 'inc', 'inc/sub', 'quoted', 'deep/er', 'deep/inc', 'deep/other', '.'];
const system = ['../sdk/first', '../sdk/first/sub', '../sdk/second', '../sdk/inc'];
const sources = ['one', 'two', 'three'];
const twins = ['inc/twin.h', 'quoted/twin.h', 'deep/other/twin.h'];
/** Files that are only tested for, and their names from a source: without a suffix, or above the search path. */
const marks = [
  ['inc/mark1', '<mark1'],
  ['above/mark2.h', '../above/mark2.h'],
  ['deep/mark3.txt', '<../mark3.txt'],
  ['../sdk/mark4', '<../mark4'],
];

class Project {
  count = 0;

  constructor(rig, seed, withSystem) {
    Object.assign(this, generator(seed), { rig });
    this.changing = withSystem ? [...own, ...system] : own;
    // The last directory has every name, so that most projects compile.
    for (const directory of ['inc', 'inc/sub', 'er'])
      for (const stem of stems) rig.write({ [`../last/${directory}/${stem}.h`]: `${++this.count},\n` });
    for (const directory of [...own, ...system]) rig.write({ [`${directory}/.keep`]: '' });
    for (let made = 0; made < 22; made++) this.writeHeader([...own, ...system]);
    for (let made = 0; made < 3; made++) this.linkHeader();
    rig.link({ linked: 'deep/er' });
    for (const name of sources) this.writeSource(name);
    for (let made = 0; made < 4; made++) this.toggleMark();
    this.writeTwins();

    const searches = [
      '-Iinc',
      '-Ilinked',
      '-iquotequoted',
      `-isystem${rig.path('../sdk/first')}`,
      `-I${rig.path('../sdk/second')}`,
    ];
    if (this.below(2)) searches.push('-I.');
    this.flags = searches
      .map((flag) => [this.below(100), flag])
      .sort(([a], [b]) => a - b)
      .map(([, flag]) => flag);
    this.flags.push(
      `-idirafter${rig.path('../last/inc')}`,
      '-w',
      '-DTEXT(x)=#x',
      '-DANGLED(x)=<x.h>',
      '-DCHOSEN="e.h"',
      '-DQUOTED(x)=TEXT(x)',
      '-DJOIN(a,b)=a##b',
    );
    const calls = sources.map((name) => `void ${name}(void); ${name}();`).join(' ');
    rig.write({ 'src/main.c': `int main(void) { ${calls} return 0; }\n` });
    rig.lua(
      `c.program { name = "app", sources = "src/*.c", cflags = { ${this.flags.map((flag) => `[[${flag}]]`)} } }`,
    );
  }

  directive(later) {
    const stem = this.pick(later);
    const name = `${this.pick(prefixes)}${stem}.h`;
    const spelt = this.below(2) ? `"${name}"` : `<${name}>`;
    const optional = this.below(2) ? `"optional-${stem}.h"` : `<optional-${stem}.h>`;
    const either = (test, then = `${++this.count},`) => `#if __has_include(${test})\n${then}\n#endif`;
    return this.pick([
      () => `#include ${spelt}`,
      () => `#include ${spelt}`,
      () => `%: /* a comment */ inc\\\nlude ${spelt}`,
      () => `#undef NAME\n#define NAME ${spelt}\n#include NAME`,
      () => `#include TEXT(${name})`,
      () => `#include ANGLED(${stem})`,
      () => '#include CHOSEN',
      () => `#if 0\n#include ${spelt}\n#include UNDEFINED\n#endif`,
      () => either(optional).replace('__has_include', this.below(4) ? '$&' : 'JOIN(__ha,s_include)'),
      () => either(optional, `#include ${optional}`),
      () => (this.below(3) ? either(spelt) : either(`ANGLED(optional-${stem})`)),
    ])();
  }

  body(later) {
    const lines = Array.from({ length: later.length > 0 ? this.below(3) : 0 }, () => this.directive(later));
    return `${++this.count},\n${lines.join('\n')}\n`;
  }

  writeHeader(directories = this.changing) {
    const at = this.below(stems.length);
    const isOptional = this.below(4) === 0;
    const path = `${this.pick(directories)}/${isOptional ? 'optional-' : ''}${stems[at]}.h`;
    const next =
      this.below(5) === 0
        ? `#if __has_include_next(<${stems[at]}.h>) && __INCLUDE_LEVEL__ < 4\n#include_next <${stems[at]}.h>\n#endif\n`
        : '';
    this.rig.remove(path);
    this.rig.write({
      [path]:
        at === stems.length - 1 || isOptional ? `${++this.count},\n` : this.body(stems.slice(at + 1)) + next,
    });
    (this.written ??= []).push(path);
    return `write ${path}`;
  }

  /** A link may dangle, or lead to another. */
  linkHeader() {
    const [stem, from, to] = [this.pick(stems), this.pick(own), this.pick(own)];
    const up = from === '.' ? '' : from.replace(/[^/]+/g, '..') + '/';
    if (from !== to) this.rig.link({ [`${from}/${stem}.h`]: `${up}${to}/${stem}.h` });
    for (const directory of own) this.mendLoop(`${directory}/${stem}.h`);
    return `link ${from}/${stem}.h to ${to}`;
  }

  /** gcc stops at a link that loops, where a copy without it would go on. */
  mendLoop(path) {
    try {
      this.rig.read(path);
    } catch (error) {
      if (error.code === 'ELOOP') this.rig.remove(path);
    }
  }

  writeSource(name) {
    const body = Array.from({ length: 3 }, () => this.directive(stems)).join('\n');
    const print = `for (const int *at = all; *at; at++) printf("%d ", *at); printf("\\n");`;
    const more = name === 'one' ? this.markTests() : name === 'two' ? this.twinIncludes() : '';
    const text = `int printf(const char *, ...);\nstatic const int all[] = {\n${body}\n${more}\n0 };\nvoid ${name}(void) { ${print} }\n`;
    this.rig.write({ [`src/${name}.c`]: text });
    return `write src/${name}.c`;
  }

  /** Each test is reached or not by the answer to the one before, and only the preprocessor knows its name. */
  markTests() {
    const tests = marks.map(([, name]) => {
      const spelt = name.replace(/(ma)(rk\w*)/, 'JOIN($1,$2)');
      return `__has_include(${name.startsWith('<') ? `ANGLE(${spelt.slice(1)})` : `QUOTED(${spelt})`})`;
    });
    const branch = (test, yes, no = '') => `#if ${test}\n${++this.count},\n${yes}\n#else\n${no}\n#endif`;
    const [first, second, third, fourth] = tests;
    const nested = branch(first, branch(second, '', branch(third, '')), branch(third, branch(second, '')));
    return `#define ANGLE(x) <x>\n${nested}\n${branch(fourth, '')}`;
  }

  toggleMark() {
    const [path] = this.pick(marks);
    if (this.rig.exists(path)) this.rig.remove(path);
    else if (this.changing.includes(system[0]) || !path.startsWith('..'))
      this.rig.write({ [path]: 'no C\n' });
    return `toggle ${path}`;
  }

  twinIncludes() {
    return [...twins, 'inc/twin-link.h'].map((path) => `#include "../${path}"`).join('\n');
  }

  /** Some have the same bytes. They were written at different times, so they are different files to gcc. */
  writeTwins() {
    const texts = [`#pragma once\n${++this.count},\n`, `_Pragma("once")\n${++this.count},\n`];
    for (const [at, path] of twins.entries()) {
      this.rig.write({ [path]: this.pick(texts) });
      fs.utimesSync(this.rig.path(path), 1e9 + at, 1e9 + at);
    }
    this.rig.link({ 'inc/twin-link.h': `../${this.pick(twins)}` });
    return 'write the twins';
  }

  edit() {
    const remove = () => {
      const path = this.pick(
        this.written.filter((each) =>
          this.changing.some(
            (directory) => each.startsWith(directory) && each.startsWith('..') === directory.startsWith('..'),
          ),
        ),
      );
      this.rig.remove(path);
      return `remove ${path}`;
    };
    const redirect = () =>
      this.rig.link({ linked: this.pick(['deep/er', 'deep/other', 'quoted']) }) && 'redirect linked';
    const write = () => this.writeHeader();
    return this.pick([
      write,
      write,
      write,
      write,
      remove,
      remove,
      redirect,
      () => this.linkHeader(),
      () => this.writeTwins(),
      () => this.writeSource(this.pick(sources)),
    ])();
  }
}

/** Returns how many different programs were compared. `system` false leaves the headers outside the project as they are. */
export async function compareWithHand(
  rig,
  seed,
  { compiler = 'gcc', args = [], rounds = 6, system = true } = {},
) {
  const project = new Project(rig, seed, system);
  const [story, seen] = [[], new Set()];
  for (let round = 0; round < rounds; round++) {
    const files = [...sources, 'main'].map((name) => `src/${name}.c`);
    const hand = await rig.startProgram(compiler, ['-g', ...project.flags, ...files, '-o', '../by-hand'])
      .done;
    const built = await rig.run([...args, 'build'], { env: { CC: compiler } });
    const told = `seed ${seed}, after: ${story.join('; ')}\n${hand.stderr}\n${built.stderr}`;
    assert.equal(built.code, hand.code, told);
    if (hand.code === 0) {
      const expected = await rig.sh('../by-hand');
      assert.equal(await rig.sh('out/debug/app'), expected, told);
      seen.add(expected);
    }
    story.push(project.edit(), project.edit(), project.edit(), project.toggleMark());
  }
  return seen.size;
}
