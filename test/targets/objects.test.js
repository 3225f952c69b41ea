import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { hostPlatform } from '@formwork/core';
import { needsPrograms, shellForm } from '../rig.js';
import { program, Project } from './project.js';

const { abi } = hostPlatform();

test('a target is an object for values files, and an object is a target', async (t) => {
  const rig = new Project(
    t,
    `project { name = "p", version = "1.2.0", library = "OurShapes_Std" }
    subdirectory "sub-dir"
    object { name = "form", id = "OurShapes_Std.Form@1.0.0" }
    command { name = "last", tools = ":form", script = 'tool >"$OUT/said"' }`,
    {
      'sub-dir/word': 'one',
      'sub-dir/formwork.lua': `command { name = "word", inputs = "word", script = 'echo ' .. mode .. ' $(cat word) >"$OUT/word"' }`,
    },
  );
  const id = 'OurShapes_Std.Sub_dir.Word@1.2.0';
  const script = `mkdir $OUT/bin; printf '#!/bin/sh\\necho %s' "$(cat d/word r/word | xargs)" >$OUT/bin/tool`;
  const precommands = [`get-object ${id} -s Debug.${abi} -d d`, `get-object ${id} -s Release.${abi} -d r`];
  rig.values({
    forms: [shellForm('OurShapes_Std.Form@1.0.0', script, { precommands, paths: ['bin/tool'] })],
  });
  await rig.ok('check');
  await rig.ok('build last');
  assert.equal(rig.read('out/debug/last/said'), 'debug one release one\n');
  await rig.write({ 'sub-dir/word': 'two' }).ok('build last');
  assert.equal(rig.read('out/debug/last/said'), 'debug two release two\n');
  await rig.fails(
    `get-object ${id.replace('Word', 'Wrod')} -s Debug.${abi} -d x`,
    /Did you mean `OurShapes_Std\.Sub_dir\.Word@1\.2\.0`/,
  );
  await rig.fails(`get-object ${id} -s Release.Agnostic -d x`, new RegExp(`Release\\.${abi}`));

  rig.lua(
    'project { name = "p", version = "1.0.0", library = "OurShapes_Std" }\nobject { name = "me", id = "OurShapes_Std.Me@1.0.0" }',
  );
  await rig.fails('build', /depends on itself/);
});

test(
  'signed targets are tools in another project, with their modes and links',
  needsPrograms('gcc'),
  async (t) => {
    const producer = new Project(t, '').copy('examples/shapes');
    const top = producer.read('formwork.lua').replace('version = "1.2.0"', '$&, library = "AcmeShapes_Std"');
    const linked = program('greet', 'echo hello').replace(']=] }', '; ln -s greet "$OUT/bin/hi"]=] }');
    const ids = ['Shapes', 'Greet'].map((name) => `AcmeShapes_Std.${name}@1.2.0`);
    producer
      .lua(`${top}\n${linked}`)
      .write({ 'release.txt': ids.map((id) => `get-object ${id} -s Release.${abi}`).join('\n') });
    await producer.ok('prepare-version --library AcmeShapes_Std --license MIT 1.2');
    await producer.ok('distribute --library AcmeShapes_Std@1.2.0 all release.txt');
    await producer.ok('combine');

    const consumer = new Project(
      t,
      `object { name = "shapes", id = "${ids[0]}", slot = "Release.target_abi" }
    object { name = "greet", id = "${ids[1]}" }
    test { name = "use", tools = { ":shapes", ":greet" }, script = "shapes | grep hypotenuse; hi | grep hello" }`,
    );
    const importing = ['import', producer.path('dk-dist/values.json')];
    await consumer.fails(importing, /trust accept/);
    await consumer.ok(['trust', 'accept', 'AcmeShapes_Std', '--key', producer.path('etc/dk/d/1.2.pub')]);
    await consumer.ok(importing);
    assert.deepEqual(await consumer.ran('test'), ['test use']);
    assert.equal(fs.readlinkSync(consumer.path('out/debug/greet/bin/hi')), 'greet');
    assert.equal(
      fs.readlinkSync(consumer.path('out/debug/shapes/lib/libgeometry.so.1')),
      'libgeometry.so.1.2.0',
    );
    assert.match((await consumer.ok('run shapes')).stdout, /hypotenuse/);
  },
);
