import { test } from 'node:test';
import { get } from '../cli/project.js';
import { Rig } from '../rig.js';

test('an undefined form that a use needs is unknown, and no circle', async (t) => {
  const rig = new Rig(t).write({
    'values.lua': 'require("OurTest_Std.R.Ask").at("1.0.0").use {}',
    'r.values.lua': `local M = { id = "OurTest_Std.R@1.0.0" }
local rules = build.newrules(M)
function rules.Ask(command, request, continue_)
  if command == "declareoutput" then
    return { declareoutput = { return_form = { id = "OurTest_Std.A@1.0.0", slot = "Release.Agnostic" } } }
  end
  local strings = { x = "$(get-object OurTest_Std.Missing@1.0.0 -s Release.Agnostic -m x)" }
  return { submit = { expressions = { strings = strings }, continue_ = { state = "b" } } }
end
return M`,
  });
  await rig.fails(
    get('Missing', '-d', 'out'),
    /^error: no form is named OurTest_Std.Missing@1.0.0\n.*r.values.lua/,
  );
});
