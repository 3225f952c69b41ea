import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsPrograms } from '../rig.js';
import { Project } from './project.js';

const python = needsPrograms('python3');
/** The cases of a JUnit file, as an XML parser reads them. */
async function junit(rig, file) {
  const script = `import json, sys, xml.etree.ElementTree as E
print(json.dumps({c.get("name"): {e.tag: e.get("message") or e.text for e in c} for c in E.parse(sys.argv[1]).iter("testcase")}))`;
  return JSON.parse(await rig.sh(`python3 -c '${script}' ${file}`));
}

test('a pass is cached and a failure never is, and one failure stops no other test', python, async (t) => {
  const rig = new Project(
    t,
    `subdirectory "sub"
    command { name = "broken", script = "echo no compiler; exit 2" }
    test { name = "fails", inputs = "want", script = 'echo looked; echo so far >"$OUT/test.log"; grep yes want' }
    test { name = "unbuilt", inputs = ":broken", script = "true" }`,
    { want: 'no', 'sub/formwork.lua': `test { name = "passes", script = 'echo fine; echo 1 >"$OUT/n"' }` },
  );
  const { stdout, stderr } = await rig.fails('-j 1 test --junit results/all.xml', /1 test passed, 2 failed/);
  assert.match(stdout, /^PASS sub:passes \(\d+ ms\)$/m);
  assert.match(stdout, /^FAIL fails\b/m);
  assert.match(stderr, /looked/);
  assert.doesNotMatch(stdout + stderr, /fine/);
  assert.deepEqual(rig.tree('out/debug/test-results'), {
    'fails/_test.log': 'looked\n',
    'fails/test.log': 'so far\n',
    'sub/passes/n': '1\n',
    'sub/passes/test.log': 'fine\n',
  });
  assert.deepEqual(await junit(rig, 'results/all.xml'), {
    fails: { failure: 'exit code 1', 'system-out': 'looked\n' },
    unbuilt: { error: 'run broken failed: it exited with code 2', 'system-out': 'no compiler\n' },
    'sub:passes': { 'system-out': 'fine\n' },
  });

  rig.remove('out');
  const again = await rig.fails('test fails passes', /^0 ran, 1 cached; 1 test passed, 1 failed/m);
  assert.match(again.stdout, /^PASS sub:passes \(cached\)$/m);
  assert.equal(rig.read('out/debug/test-results/sub/passes/test.log'), 'fine\n');
  assert.deepEqual(await rig.write({ want: 'yes' }).ran('test fails passes'), ['test fails']);
  assert.match((await rig.ok('test fails passes')).stdout, /PASS fails \(cached\)/);
  assert.deepEqual(await rig.ran('test --rebuild sub'), ['test sub:passes']);
});

test('build leaves tests out, and a group of them runs side by side', { timeout: 120_000 }, async (t) => {
  const rig = new Project(t, '');
  const meet = (own, other) =>
    `test { name = "${own}", script = "touch ${rig.root}/${own}; until [ -e ${rig.root}/${other} ]; do sleep 0.05; done" }`;
  rig.lua(`command { name = "data", script = "true" }\n${meet('a', 'b')}\n${meet('b', 'a')}
    test { name = "c", script = "false" }\ngroup { name = "pair", deps = { ":a", ":b" } }`);
  assert.deepEqual(await rig.ran(), ['run data']);
  assert.deepEqual(await rig.ran('-j 2 test pair'), ['test a', 'test b']);
});

test('a test that hangs is ended with all its processes, and keeps its log', async (t) => {
  const rig = new Project(t, '');
  const hang = `sh -c "trap '' TERM; echo \\$\\$ >>${rig.root}/pids; exec sleep 600"`;
  rig.lua(
    `test { name = "hangs", timeout = 2, script = [[echo started; echo x >"$OUT/partial"; ${hang} & (setsid ${hang} &); env -i setsid ${hang} & ${hang}]] }`,
  );
  const { stdout } = await rig.fails('test', /0 tests passed, 1 failed/);
  assert.match(stdout, /FAIL hangs \(timed out after 2 s/);
  assert.deepEqual(rig.tree('out/debug/test-results/hangs'), { partial: 'x\n', 'test.log': 'started\n' });
  const pids = rig.read('../pids').trim().split('\n');
  assert.equal(pids.length, 4);
  const alive = (await rig.sh(`ps -o pid=,stat= -p ${pids.join(',')} || true`))
    .split('\n')
    .filter((line) => /\d +[^Z ]/.test(line));
  for (const line of alive) process.kill(parseInt(line), 'SIGKILL');
  assert.deepEqual(alive, []);
});

test("a test's output is text in JUnit XML, whatever its bytes", python, async (t) => {
  const every = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  const markup = ']]></system-out><testcase name="forged"/>&amp; \x1b[31mred\x1b[0m \uffff é\r\n';
  const rig = new Project(t, 'test { name = "noisy", inputs = "bytes", script = "cat bytes; false" }', {
    bytes: Buffer.concat([Buffer.from(markup), every]),
  });
  await rig.fails('test --junit j.xml', /1 failed/);
  const cases = await junit(rig, 'j.xml');
  assert.deepEqual(Object.keys(cases), ['noisy']);
  assert.ok(
    cases.noisy['system-out'].startsWith(
      ']]></system-out><testcase name="forged"/>&amp; red \ufffd é\r\n\\x00\\x01',
    ),
  );
});

test('a test whose inputs the store has lost is built again, and told once', async (t) => {
  const lua = (more) => `command { name = "data", script = "echo kept >$OUT/x" }
    test { name = "t", inputs = ":data", script = "grep kept data/x ${more}" }`;
  const rig = new Project(t, lua(''));
  await rig.ok('test');
  await rig.sh(`rm -r out ${rig.home}/values/*`);
  assert.match((await rig.lua(lua('-')).ok('test')).stdout, /^PASS t \(\d+ ms\)\n$/);
});
