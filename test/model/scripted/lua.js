// The project's scripts. Ui and Rules require Lib, which requires Deep.
import { id } from '../../faults/project.js';
import { slot } from '../../rig.js';

const required = (name) => `require("OurTest_Std.${name}").at("1.0.0")`;
const module = (name, body) => `local M = { id = "${id(name)}" }\n${body}\nreturn M\n`;

export const deep = ({ words }) => module('Deep', `M.word = "d${words.deep}"`);

export const lib = ({ words }, script) =>
  module(
    'Lib',
    `local Deep = ${required('Deep')}
function M.word() return "l${words.lib}" .. Deep.word end
function M.idOf(name) return "OurTest_Std." .. name .. "@1.0.0" end
function M.form(name, word, kind, inputs)
  return {
    id = M.idOf(name),
    precommands = { private = inputs },
    function_ = {
      args = { "sh", "-ec", stringdk.quote_value_shell [==[${script}]==] },
      envmods = { "+OUT=\${SLOT.request}", "+NAME=" .. name, "+WORD=" .. word, "+KIND=" .. kind },
    },
    outputs = { assets = { { slots = { "${slot}" }, paths = { "out", "short" } } } },
  }
end`,
  );

/** What `Rules.Make name=NAME` defines. */
export const posted = (descriptions) => module('Posted', `M.json = [==[${JSON.stringify(descriptions)}]==]`);

export const uses = (descriptions) =>
  [
    `local Make = ${required('Rules.Make')}`,
    ...descriptions.map(
      (each) => `Make.use { name = "${each.name}", json = [==[${JSON.stringify(each)}]==] }`,
    ),
  ].join('\n');

export const rules = ({ words, fault }) =>
  module(
    'Rules',
    `local Lib, Posted, json = ${required('Lib')}, ${required('Posted')}, require("json")
local rules = build.newrules(M)
function rules.Make(command, request, continue_)
  local name = request.user.name
  if command == "declareoutput" then
    return { declareoutput = { return_form = { id = Lib.idOf(name), slot = "${slot}" } } }
  end
  local form = request.user.json and json.decode(request.user.json) or json.decode(Posted.json)[name]
  if not form then return nil, "nothing is posted as " .. name end
  local word = form.salt
  if form.probe then
    if continue_ == "start" then
      return { submit = { expressions = { strings = { probe = form.probe } }, continue_ = { state = "probed" } } }
    end
    ${fault?.kind === 'refusal' ? 'do return nil, "the rule refuses" end' : ''}
    word = word .. "p" .. request.continued.probe
  end
  if form.worded then word = word .. "r${words.rules}" .. Lib.word() end
  return { submit = { values = { forms = { Lib.form(name, word, form.kind, form.inputs) } } } }
end`,
  );

/** `Left` and `Right` both define `Shared`, and differently. Each rule delivers the object that `get` names. */
export const ui = ({ words }) =>
  module(
    'Ui',
    `local Lib = ${required('Lib')}
local _, uirules = build.newrules(M)
local function deliver(request, values)
  local command = {}
  for word in string.gmatch(request.user.get, "%S+") do table.insert(command, word) end
  return { submit = { values = values, commands = { command } } }
end
local function side(word, pattern)
  return function(command, request)
    if command ~= "submit" then return end
    local bundle, getbundle = request.project.glob { patterns = { pattern } }
    local setting = string.match(request.project.read("setting") or "unset", "%w+")
    local form = Lib.form("Shared", word(bundle) .. setting .. "u${words.ui}", "join", { getbundle .. " -d ." })
    return deliver(request, { bundles = { bundle }, forms = { form } })
  end
end
uirules.Left = side(function() return "left" end, "notes/*.txt")
-- This one looks at a checksum, and so depends on more than names.
uirules.Right = side(function(bundle) return string.sub(bundle.assets[1].checksum.sha256, 1, 4) end, "notes/**/*.txt")

function uirules.Neither(command, request)
  if command == "submit" then return deliver(request) end
end

-- One form for each file, and one that joins them.
function uirules.Each(command, request)
  if command ~= "submit" then return end
  local bundle, _, getasset = request.project.glob { patterns = { "notes/**" }, excludes = { "**/deep/**" } }
  local forms, inputs = {}, {}
  for i, asset in ipairs(bundle.assets) do
    local name = "File" .. string.match(asset.path, "(%l)%.%l+$")
    forms[i] = Lib.form(name, Lib.word(), "measure", { getasset .. " -p " .. asset.path .. " -f in0" })
    inputs[i] = "get-object " .. forms[i].id .. " -s ${slot} -m out -f " .. asset.path
  end
  table.insert(forms, Lib.form("Shared", "each", "join", inputs))
  return deliver(request, { bundles = { bundle }, forms = forms })
end

function uirules.Show(command, request, continue_)
  if command == "ui" then return printf("shown %s\\n", request.continued.value) end
  if continue_ ~= "start" then return end
  local strings = { value = "$(" .. request.user.get .. ")" }
  return { submit = { expressions = { strings = strings }, continue_ = { state = "built" } } }
end`,
  );
