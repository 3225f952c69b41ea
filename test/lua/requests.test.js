import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Rig, slot } from '../rig.js';
import { onEachRuntime, rule, script, textRule } from './lua-rig.js';

onEachRuntime((rigFor) => {
  test('a list with a hole stays a list', async (t) => {
    const echo = textRule('Echo', 'return finish(json.encode(request.user))');
    const relay = `function rules.Relay(command, request)
      if command == "submit" then return { submit = { values = { forms = { {
        id = "OurTest_Std.Made@1.0.0", function_ = { args = request.user.h } } } } } } end end`;
    const rig = rigFor(t).write({ 'values.lua': script(`${echo}\n${relay}`) });
    const encoded = async (fields) => (await rig.ok(`post-object ${rule('Echo')} ${fields}`)).stdout;
    assert.equal(await encoded('h[0]=a h[2]=c'), '{"h":["a",null,"c"]}');
    assert.equal(await encoded('h[1][2]=x o[k]=1 o[2]=2'), '{"h":[null,[null,null,"x"]],"o":{"2":2,"k":1}}');
    await rig.fails(`post-object ${rule('Relay')} h[0]=a h[2]=c`, /each item of `args` must be text/);
  });
});

test('a rule that declares an output must define it', async (t) => {
  const declaring = (name, output) => `function rules.${name}(command)
    if command == "declareoutput" then return { declareoutput = { ${output} } } end end`;
  const rig = new Rig(t).write({
    'values.lua': script(
      [
        declaring('Form', `return_form = { id = "OurTest_Std.Made@1.0.0", slot = "${slot}" }`),
        declaring('Asset', 'return_asset = { id = "OurTest_Std.Made@1.0.0", path = "a" }'),
        'function rules.Quiet() end',
      ].join('\n'),
    ),
  });
  for (const name of ['Form', 'Asset', 'Form'])
    await rig.fails(
      `post-object ${rule(name)}`,
      /declared the \w+ OurTest_Std\.Made@1\.0\.0, but[^]*values\.lua:\d/,
    );
  await rig.ok(`post-object ${rule('Quiet')}`);
});
