// A glob yields names. A script depends on a file only once it looks at the size or checksum.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Rig, sha256 } from '../rig.js';
import { onEachRuntime, rule, script } from './lua-rig.js';

/** Reports each `.txt` file that the process looks at. */
const spy = `const fs = require('node:fs');
for (const name of ['statSync', 'lstatSync', 'readFileSync', 'openSync']) {
  const real = fs[name];
  fs[name] = (path, ...rest) => (/\\.txt$/.test(path) && console.error('saw ' + path), real(path, ...rest));
}
require('node:module').syncBuiltinESMExports();`;

const globbing = (body) =>
  script(`function uirules.Go(command, request, state)
    if command ~= "submit" then return end
    local bundle, getbundle, getasset = request.project.glob { patterns = { "*.txt" } }
    local a, b = bundle.assets[1], bundle.assets[2]
    local commands = {}
    ${body}
    return { submit = { values = { bundles = { bundle } }, commands = commands } }
  end`);

onEachRuntime((rigFor) => {
  it('reads only the files whose size or checksum a script looks at, and gives true ones', async (t) => {
    const rig = rigFor(t).write({ 'a.txt': 'AAA', 'b.txt': 'B', 'spy.cjs': spy });
    const looking = async (body) => {
      rig.write({ 'values.lua': globbing(body) });
      const env = { NODE_OPTIONS: '--require ./spy.cjs' };
      const { stdout, stderr } = await rig.ok(['run', rule('Go')], { env });
      return [stdout.trim(), [...new Set(stderr.match(/(?<=^saw .*)\w\.txt/gm))].sort().join()];
    };
    const whole = { checksum: { sha256: sha256('AAA') }, origin: 'project-sources', path: 'a.txt', size: 3 };
    assert.deepEqual(await looking('for _, each in pairs(bundle.assets) do printf(each.path) end'), [
      'a.txtb.txt',
      '',
    ]);
    assert.deepEqual(await looking('print(b.checksum.sha256)'), [sha256('B'), 'b.txt']);
    assert.deepEqual(await looking('print(json.encode(a))'), [JSON.stringify(whole), 'a.txt']);
    assert.deepEqual(await looking('for key in pairs(a) do printf("%s ", key) end'), [
      'checksum origin path size',
      'a.txt',
    ]);
    const sameSymbol = `local symbol = request.rule.generatesymbol print(symbol(a) == symbol(json.decode('${JSON.stringify(whole)}')))`;
    assert.deepEqual(await looking(sameSymbol), ['true', 'a.txt']);
    const bySize =
      'table.sort(bundle.assets, function(x, y) return x.size < y.size end) print(bundle.assets[1].path)';
    assert.deepEqual(await looking(bySize), ['b.txt', 'a.txt,b.txt']);
  });
});

it('takes a bundle for the same whether or not the script has looked into it', async (t) => {
  const body = `if state == "start" then
      return { submit = { values = { bundles = { bundle } }, continue_ = { state = "again", passthrough = { kept = bundle } } } }
    end
    bundle = json.decode(json.encode(request.continued.kept))
    commands = { getbundle .. " -d got" }`;
  const rig = new Rig(t).write({ 'a.txt': 'A', 'b.txt': 'B', 'values.lua': globbing(body) });
  await rig.ok(['run', rule('Go')]);
  assert.deepEqual(rig.tree('got'), { 'a.txt': 'A', 'b.txt': 'B' });
});

it('pins an asset that the script renames or moves', async (t) => {
  const rig = new Rig(t).write({ 'a.txt': 'A', 'b.txt': 'B', 'other/a.txt': 'not A' });
  for (const change of ['a.path = "other/a.txt"', 'bundle.listing.origins[1].mirrors = { "other" }']) {
    rig.write({ 'values.lua': globbing(`${change} commands = { getasset .. " -p " .. a.path }`) });
    await rig.fails(['run', rule('Go')], /other\/a\.txt does not match its pinned checksum/);
  }
});

it('lets no free rule, no values file and no mirror outside the project, go without a checksum', async (t) => {
  const id = 'OurTest_Std.Files@1.0.0';
  const assets = [{ path: 'a.txt', 'x-formwork': { source: true } }];
  const bundle = (mirror) => ({ id, listing: { origins: [{ name: 'o', mirrors: [mirror] }] }, assets });
  const rig = new Rig(t).write({
    'a.txt': 'A',
    '../a.txt': 'outside',
    'values.lua': script(`function rules.Free(command)
      if command == "submit" then return { submit = { values = { bundles = { json.decode('${JSON.stringify(bundle('.'))}') } } } } end
    end
    function uirules.Far(command)
      local values = { bundles = { json.decode('${JSON.stringify(bundle('..'))}') } }
      if command == "submit" then return { submit = { values = values, commands = { "get-asset ${id} -p a.txt -f got" } } } end
    end`),
  });
  await rig.fails(['post-object', rule('Free')], /only a UI rule may submit a source/);
  await rig.fails(['run', rule('Far')], /neither the project nor a cell/);
  const others = {
    ...bundle('.'),
    assets: [],
    'x-formwork': { verbatim: true, others: [{ path: 'a.txt' }] },
  };
  for (const each of [bundle('.'), others])
    await rig.values({ bundles: [each] }).fails(`get-bundle ${id} -d got`, /source without a checksum/);
  assert.equal(rig.exists('got'), false);
});

it('keeps the functions of Targets and Includes for other scripts', async (t) => {
  const body = `local Targets = require("FormworkStd_Rules.Targets").at("1.0.0")
    local Includes = require("FormworkStd_Rules.Includes").at("1.0.0")
    local paths = {}
    for i, asset in ipairs(Targets.glob(request, { "b.*", "*.txt", "c[1].h" }).assets) do paths[i] = asset.path end
    print(json.encode {
      paths,
      { Targets.term("a-b"), select(2, Targets.glob(request, { "a.txt", "none" })) },
      { Includes.names('#include <x.h>\\n# include_next /* c */ "y.h"\\n#include NAME') },
      { Includes.scanner({ read = request.project.read })({ "c[1].h" }, {}) },
    })`;
  const rig = new Rig(t).write({
    'a.txt': '',
    'b.txt': '',
    'c[1].h': '#include "b.txt"',
    'values.lua': globbing(body),
  });
  assert.deepEqual(JSON.parse((await rig.ok(['run', rule('Go')])).stdout), [
    ['b.txt', 'a.txt', 'c[1].h'],
    ['A_b', 'no file matches `none`'],
    [['x.h', 'y.h'], true],
    [['b.txt', 'c[1].h'], false],
  ]);
});
