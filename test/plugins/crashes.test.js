// A crash in anything that a plugin provides names that plugin, whoever called it.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { form, object, printing } from '../build/project.js';
import { Rig } from '../rig.js';

const provide = (token, value) => `host.provide(Symbol.for('formwork.${token}'), ${value});`;
const command = (run) => provide('command', `{ name: 'go', summary: '', repeatable: true, run: ${run} }`);
const saying = (word) => [form('A', { args: printing(word) })];
const variable = (value) => [
  provide('slotVariable', `{ name: 'mode', value: ${value} }`),
  'slotVariable `mode`',
  saying('${SLOTNAME.mode}'),
];

const cases = {
  'a slot variable': variable('crash'),
  'a slot variable that rejects with text': variable("async () => { throw 'boom'; }"),
  'a slot variable that misses a file': variable("() => fs.readFileSync('/absent/boom')"),
  'a catalog': [provide('catalog', 'crash'), 'catalog', [], 'list'],
  'a command': [command('crash'), 'command `go`', [], 'go'],
  "a command's build": [command('({ build }) => build(crash)'), 'command `go`', [], 'go'],
  'a task kind': [
    `const kind = { name: 'acme', run: crash }; ${provide('taskKind', 'kind')}
    host.hooks.resolve.tapPromise({ name: 'other', stage: -5 }, (_, task) => task.ask(kind, 1));`,
    'taskKind `acme`',
    saying('x'),
  ],
  'a frozen form extension': [
    provide('formExtension', 'Object.freeze({ variable: crash })'),
    'formExtension',
    saying('${X}'),
  ],
  "a form extension's precommand": [
    provide('formExtension', '{ precommands: { acme: crash } }'),
    'formExtension',
    [form('A', { precommands: ['acme'] })],
  ],
  'an instance with private fields': [
    provide('formExtension', 'new (class { #crash = crash; variable() { this.#crash(); } })()'),
    'formExtension',
    saying('${X}'),
  ],
  "another plugin's token": [
    provide('digs.shovel', "{ catalog: 'c', shovel: crash }"),
    'digs.shovel',
    [],
    'dig a -f out',
  ],
};

for (const [name, [body, what, forms, words = object('A')]] of Object.entries(cases)) {
  test(`a crash in ${name} names the plugin`, async (t) => {
    const rig = new Rig(t).values({ forms });
    for (const repeatable of [true, false]) {
      rig.write({
        'p.mjs': `import fs from 'node:fs'; const crash = () => { throw new TypeError('boom'); };
          export default () => ({ name: 'acme', repeatable: ${repeatable}, apply(host) { ${body} } });`,
      });
      const { code, stderr } = await rig.run(`--plugin ./p.mjs ${words}`);
      assert.deepEqual([code, stderr.match(/^error: .*boom/gm)?.length], [1, 1], stderr);
      assert.ok(stderr.includes(`the plugin acme failed in its ${what}`), stderr);
      assert.doesNotMatch(stderr, /^\s+at /m);
    }
  });
}

test('data that a plugin provides is handed out as it is', async (t) => {
  const rig = new Rig(t).write({
    'p.mjs': `export default () => ({ name: 'acme', apply(host) {
      const values = [{ size: 1 }, new Map(), new (class { method() {} })(), class {}, 'text'];
      const tokens = values.map((value) => { const token = Symbol(); host.provide(token, value); return token; });
      ${command('async () => console.log(tokens.map((token, i) => host.get(token) === values[i]).join())')}
    } });`,
  });
  assert.equal((await rig.ok('--plugin ./p.mjs go')).stdout, 'true,true,true,true,true\n');
});
