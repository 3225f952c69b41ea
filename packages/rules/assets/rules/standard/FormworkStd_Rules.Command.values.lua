-- Runs any command over globbed inputs.
local M = { id = "FormworkStd_Rules.Command@1.0.0" }
local Targets = require("FormworkStd_Rules.Targets").at("1.0.0")
local _, uirules = build.newrules(M)

local kinds = {
  name = "text", out = "text", script = "text", depfile = "text",
  command = "list", inputs = "list", excludes = "list", executables = "list", outputs = "list", env = "list",
}

-- Absolute, so that it still holds after a `cd`.
local results = "${SLOTABS.request}"

-- `{out}` is the directory for results.
local function word(text)
  return '"' .. string.gsub(string.gsub(text, '["`$]', "`%0"), "{out}", results) .. '"'
end

-- A word `{inputs}` is one word for each input.
local function words(command, paths)
  local args = {}
  for _, text in ipairs(command) do Targets.append(args, text == "{inputs}" and Targets.literals(paths) or { word(text) }) end
  return args
end

local function submit(request, given)
  local options, problem = Targets.options(given, kinds)
  if not options then return nil, problem end
  if (options.script == nil) == (options.command[1] == nil) then
    return nil, "give either script='...' for sh, or the words of a command as command[]=..."
  end
  local name = options.name or "command"
  local out = options.out or "out/" .. name
  local excludes = Targets.append(Targets.neverSources(options.out or "out"), options.excludes)
  local bundle, missing = Targets.glob(request, options.inputs, excludes, nil, true)
  if missing then return nil, missing end

  local paths, precommands = {}, {}
  if bundle then
    for i, asset in ipairs(bundle.assets) do paths[i] = Targets.argument(asset.path) end
    local flags = table.concat(Targets.literals(options.executables, "-e"), " ")
    precommands[1] = "get-bundle " .. bundle.id .. " -d . " .. flags
  end
  local args = options.script
      and Targets.append(Targets.literals { "sh", "-ec", options.script, "sh" }, Targets.literals(paths))
    or words(options.command, paths)
  local envmods = { "+OUT=" .. results }
  for _, setting in ipairs(options.env) do
    local variable, value = string.match(setting, "^([^=]+)=(.*)$")
    if not variable then return nil, "each of `env` is NAME=VALUE, and `" .. setting .. "` is not" end
    table.insert(envmods, "+" .. variable .. "=" .. Targets.quote(value))
  end

  -- The commands of a script are told apart by their rules, where they have no names.
  local isOwn = options.name or request.rule.name == "FormworkStd_Rules.Command.Run"
  local id = "OurProject_Std." .. Targets.identify(isOwn and name or request.rule.name) .. ".Run@0.1.0"
  local extension = { verbatim = true, depfile = options.depfile and word(options.depfile) }
  local form = Targets.form(id, precommands, args, options.outputs[1] and options.outputs or { "." }, envmods, extension)
  return Targets.deliver({ forms = { form }, bundles = { bundle } }, "get-object", id, out, options.executables)
end

--- A UI rule that runs a command.
function M.run(options) return Targets.rule(options, submit) end

uirules.Run = M.run {}

return M
