-- Runs any command over globbed inputs, as a `command` target does.
local M = { id = "FormworkStd_Rules.Command@1.0.0" }
local Targets = require("FormworkStd_Rules.Targets").at("1.0.0")
local _, uirules = build.newrules(M)

local kinds = {
  name = "text", out = "text", script = "text", depfile = "text",
  command = "list", inputs = "list", excludes = "list", executables = "list", outputs = "list", env = "list",
}

local function submit(request, given)
  local options, problem = Targets.options(given, kinds)
  if not options then return nil, problem end
  if (options.script == nil) == (options.command[1] == nil) then
    return nil, "give either script='...' for sh, or the words of a command as command[]=..."
  end
  local name = options.name or "command"
  local target = {
    kind = "command",
    name = name,
    script = options.script,
    args = options.command,
    inputs = Targets.patterns(options.inputs),
    excludes = Targets.patterns(Targets.append(Targets.neverSources(options.out or "out"), options.excludes)),
    executables = options.executables,
    outputs = options.outputs[1] ~= "." and options.outputs or nil,
    env = options.env,
    depfile = options.depfile,
  }
  -- The commands of a script are told apart by their rules, where they have no names.
  local isOwn = options.name or request.rule.name == "FormworkStd_Rules.Command.Run"
  local id = "OurProject_Std." .. Targets.identify(isOwn and name or request.rule.name) .. ".Run@0.1.0"
  request.project.build { targets = { target }, id = id, out = options.out or "out/" .. name }
  return { submit = {} }
end

--- A UI rule that runs a command.
function M.run(options) return Targets.rule(options, submit) end

uirules.Run = M.run {}

return M
