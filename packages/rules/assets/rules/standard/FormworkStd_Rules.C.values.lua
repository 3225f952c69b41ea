-- Compiles and links C and C++, as the targets `c.program` and `c.library` do, but with no flags beyond those given.
local M = { id = "FormworkStd_Rules.C@1.0.0" }
local Targets = require("FormworkStd_Rules.Targets").at("1.0.0")
local _, uirules = build.newrules(M)
local append, patterns = Targets.append, Targets.patterns

local kinds = {
  name = "text", out = "text", cc = "text", cxx = "text", ar = "text",
  sources = "list", excludes = "list", headers = "list", includes = "list", defines = "list",
  cflags = "list", cxxflags = "list", ldflags = "list", libraries = "any",
}
local inherited = { "out", "cc", "cxx", "ar" }

local function readOptions(given, parent)
  if type(given) ~= "table" then return nil, "each of `libraries` is a table of options" end
  local options, problem = Targets.options(given, kinds)
  if not options then return nil, problem end
  for _, name in ipairs(inherited) do options[name] = options[name] or parent[name] end
  if not string.find(options.name or "", "^[%w_][%w_.+-]*$") then
    return nil, "give the target a name of letters, digits and _.+-, as in name=hello"
  end
  if not options.sources[1] then return nil, "give " .. options.name .. " its sources, as in 'sources[]=src/*.c'" end
  if type(options.libraries or {}) ~= "table" then return nil, "`libraries` is a list of tables of options" end
  return options
end

-- Adds a target to the plan, after its libraries, and returns its options.
local function declare(plan, kind, given, parent)
  if plan.declared[given] == false then return nil, "a library is among its own `libraries`" end
  if plan.declared[given] then return plan.declared[given] end
  local options, problem = readOptions(given, parent)
  if not options then return nil, problem end
  plan.declared[given] = false
  -- Several may have one name here, and targets may not.
  while plan.names[options.name] do options.name = options.name .. "_" end
  plan.names[options.name] = true

  local deps = {}
  for _, each in pairs(options.libraries or {}) do
    local library, why = declare(plan, "c.library", each, options)
    if not library then return nil, why end
    table.insert(deps, ":" .. library.name)
    append(options.includes, library.includes)
  end
  -- As flags, since a target's `defines` would reach its users, and its `includes` would have to exist.
  local cflags = append({}, options.cflags)
  for _, define in ipairs(options.defines) do table.insert(cflags, "-D" .. define) end
  for _, directory in ipairs(options.includes) do table.insert(cflags, "-I" .. directory) end
  table.insert(plan.targets, {
    kind = kind, name = options.name, deps = deps, cc = options.cc, cxx = options.cxx, ar = options.ar,
    sources = patterns(options.sources), headers = patterns(options.headers),
    excludes = patterns(append(Targets.neverSources(options.out), options.excludes)),
    cflags = cflags, cxxflags = options.cxxflags, ldflags = options.ldflags,
  })
  plan.declared[given] = options
  return options
end

local function ruleFor(kind, step, defaults)
  return Targets.rule(defaults, function(request, given)
    local plan = { targets = {}, declared = {}, names = {} }
    local options, problem = declare(plan, kind, given, { out = "out", cc = "gcc", cxx = "g++", ar = "ar" })
    if not options then return nil, problem end
    local id = "OurProject_Std." .. Targets.identify(options.name) .. "." .. step .. "@0.1.0"
    request.project.build { targets = plan.targets, id = id, out = options.out, add = true }
    return { submit = {} }
  end)
end

--- A UI rule that builds a program.
function M.program(options) return ruleFor("c.program", "Link", options) end

--- A UI rule that builds a static library.
function M.library(options) return ruleFor("c.library", "Archive", options) end

uirules.Program = M.program {}
uirules.Library = M.library {}

return M
