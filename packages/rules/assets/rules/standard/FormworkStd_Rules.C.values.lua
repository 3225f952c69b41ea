-- Compiles and links C and C++: one action for each source, given only the files that it can include.
local M = { id = "FormworkStd_Rules.C@1.0.0" }
local Targets = require("FormworkStd_Rules.Targets").at("1.0.0")
local Includes = require("FormworkStd_Rules.Includes").at("1.0.0")
local _, uirules = build.newrules(M)
local append, literals, quote = Targets.append, Targets.literals, Targets.quote

local kinds = {
  name = "text", out = "text", cc = "text", cxx = "text", ar = "text",
  sources = "list", excludes = "list", headers = "list", includes = "list", defines = "list",
  cflags = "list", cxxflags = "list", ldflags = "list", libraries = "any",
}
local inherited = { "out", "cc", "cxx", "ar" }
local languages = { c = "c", s = "c", S = "c", cc = "cxx", cpp = "cxx", cxx = "cxx", ["c++"] = "cxx", C = "cxx" }
local anyHeader = "**/*.{h,hh,hpp,hxx,h++,H,inc,inl,ipp,tcc,def}"
local pathFlags = { "-I", "-iquote", "-isystem", "-idirafter", "-include", "-imacros" }

-- The project's directories that flags search, and the files that they include.
local function pathsIn(flags)
  local directories, forced = {}, {}
  for i, flag in ipairs(flags) do
    for kind, option in ipairs(pathFlags) do
      if string.sub(flag, 1, #option) == option then
        local path = Targets.subpath(flag == option and flags[i + 1] or string.sub(flag, #option + 1))
        if path then table.insert(kind <= 4 and directories or forced, path) end
      end
    end
  end
  for _, name in ipairs(append({}, forced)) do
    for _, directory in ipairs(directories) do table.insert(forced, Targets.subpath(directory .. "/" .. name)) end
  end
  return directories, forced
end

local function pathsOf(bundle)
  local paths = {}
  for i, asset in ipairs(bundle.assets) do paths[i] = asset.path end
  return paths
end

-- One request's forms, and the precommand for each file that they read.
local function newPlan(request)
  local plan = { request = request, forms = {}, files = {}, ids = {}, headers = {}, scan = Includes.scanner(request.project) }
  plan.bundleId = request.project.glob({ patterns = {} }).id
  -- Compilers record their directory in debugging information. This name for it is the same in every run.
  plan.envmods = { request.execution.OSFamily == "linux" and "+PWD=/proc/self/cwd" or nil }
  return plan
end

local function addForm(plan, name, precommands, args, output)
  local count = (plan.ids[name] or 0) + 1
  plan.ids[name] = count
  local id = count == 1 and name or name .. ".N" .. count
  id = "OurProject_Std." .. id .. "@0.1.0"
  table.insert(plan.forms, Targets.form(id, precommands, args, { output }, plan.envmods, { verbatim = true }))
  return id
end

local function slotFile(name) return "${SLOT.request}/" .. quote(name) end

local function fetch(id, member, path)
  return "get-object " .. id .. " -s " .. Targets.slot .. " -m " .. quote("./" .. member) .. " -f " .. quote("./" .. path)
end

-- What a source reads. Where a macro names an include, that is every header near it or on the search path.
local function inputsOf(plan, target, language, path)
  local roots = append({ path }, language.forced, target.headerPaths)
  local inputs, computed = plan.scan(roots, language.directories)
  if not computed then return inputs end
  local patterns, seen = {}, {}
  local function search(directory)
    if not seen[directory] then table.insert(patterns, Targets.exactly(directory) .. "/" .. anyHeader) end
    seen[directory] = true
  end
  for _, directory in ipairs(language.directories) do search(directory) end
  for _, input in ipairs(inputs) do search(string.match(input, "^(.*)/") or ".") end
  local key = table.concat(append({ target.out }, patterns), "\0")
  plan.headers[key] = plan.headers[key]
    or pathsOf(plan.request.project.glob { patterns = patterns, excludes = Targets.neverSources(target.out) })
  return (plan.scan(append(roots, plan.headers[key]), language.directories))
end

local function compile(plan, target, language, path)
  local precommands = {}
  for i, input in ipairs(inputsOf(plan, target, language, path)) do
    if not plan.files[input] then
      local word = quote("./" .. input)
      plan.files[input] = "get-asset " .. plan.bundleId .. " -p " .. word .. " -f " .. word
    end
    precommands[i] = plan.files[input]
  end
  local args = append({}, language.command, { "-c", quote(Targets.argument(path)), "-o", slotFile("unit.o") })
  return addForm(plan, target.term .. ".Compile." .. Targets.term(path), precommands, args, "unit.o")
end

local function readTarget(given, parent)
  if type(given) ~= "table" then return nil, "each of `libraries` is a table of options" end
  local target, problem = Targets.options(given, kinds)
  if not target then return nil, problem end
  for _, name in ipairs(inherited) do target[name] = target[name] or parent[name] end
  if not string.find(target.name or "", "^[%w_][%w_.+-]*$") then
    return nil, "give the target a name of letters, digits and _.+-, as in name=hello"
  end
  if not target.sources[1] then return nil, "give " .. target.name .. " its sources, as in 'sources[]=src/*.c'" end
  if type(target.libraries or {}) ~= "table" then return nil, "`libraries` is a list of tables of options" end
  target.term = Targets.identify(target.name)
  return target
end

-- Adds the forms that compile a target and build its libraries. A library's `includes` and `ldflags` reach its users.
local addLibrary
local function addObjects(plan, given, parent)
  local target, problem = readTarget(given, parent)
  if not target then return nil, problem end
  target.archives, target.objects = {}, {}
  for _, each in pairs(target.libraries or {}) do
    local library, why = addLibrary(plan, each, target)
    if not library then return nil, why end
    append(target.archives, { library }, library.archives)
    append(target.includes, library.includes)
    append(target.ldflags, library.ldflags)
    target.hasCxx = target.hasCxx or library.hasCxx
  end

  local excludes = append(Targets.neverSources(target.out), target.excludes)
  local sources, missing = Targets.glob(plan.request, target.sources, excludes)
  if not sources then return nil, missing end
  local headers, missingHeader = Targets.glob(plan.request, target.headers, excludes)
  if missingHeader then return nil, missingHeader end
  target.headerPaths = headers and pathsOf(headers) or {}

  local byLanguage = {}
  for name, program in pairs { c = target.cc, cxx = target.cxx } do
    local flags = append({}, target.cflags, name == "cxx" and target.cxxflags or {})
    for _, define in ipairs(target.defines) do table.insert(flags, "-D" .. define) end
    for _, directory in ipairs(target.includes) do table.insert(flags, "-I" .. directory) end
    local directories, forced = pathsIn(flags)
    byLanguage[name] = { command = literals(append({ program }, flags)), directories = directories, forced = forced }
  end
  -- All at once first, which takes a few requests in place of several for each source.
  plan.scan(pathsOf(sources), byLanguage.c.directories)
  for i, source in ipairs(sources.assets) do
    local language = languages[string.match(source.path, "%.([^./]+)$") or ""]
    if not language then return nil, source.path .. " is not a C, C++ or assembly source" end
    target.hasCxx = target.hasCxx or language == "cxx"
    local id = compile(plan, target, byLanguage[language], source.path)
    -- A name has at most 255 bytes, and an archive's list of its members cannot hold a line break or a backslash.
    local fits = #string.match(source.path, "[^/]*$") <= 253 and not string.find(source.path, "[\n\\]")
    target.objects[i] = { id = id, path = "objects/" .. (fits and source.path or i) .. ".o" }
  end
  return target
end

-- The precommands that get the objects, and their paths.
local function gather(target)
  local precommands, paths = {}, {}
  for i, object in ipairs(target.objects) do
    precommands[i], paths[i] = fetch(object.id, "unit.o", object.path), quote(object.path)
  end
  return precommands, paths
end

function addLibrary(plan, given, parent)
  if plan.ids[given] == false then return nil, "a library is among its own `libraries`" end
  if plan.ids[given] then return plan.ids[given] end
  plan.ids[given] = false
  local target, problem = addObjects(plan, given, parent)
  if not target then return nil, problem end
  local precommands, paths = gather(target)
  target.file = "lib" .. target.name .. ".a"
  -- `q` keeps objects that share a base name, and `D` leaves out times and owners.
  local flags = plan.request.execution.OSFamily == "macos" and "qcs" or "qcsD"
  local args = append({ quote(target.ar), flags, slotFile(target.file) }, paths)
  target.id = addForm(plan, target.term .. ".Archive", precommands, args, target.file)
  plan.ids[given] = target
  return target
end

local function addProgram(plan, given, parent)
  local target, problem = addObjects(plan, given, parent)
  if not target then return nil, problem end
  local precommands, paths = gather(target)
  -- A library goes after the last one that uses it.
  local last = {}
  for i, library in ipairs(target.archives) do last[library.id] = i end
  for i, library in ipairs(target.archives) do
    if last[library.id] == i then
      local path = "libraries/" .. i .. "/" .. library.file
      table.insert(precommands, fetch(library.id, library.file, path))
      table.insert(paths, path)
    end
  end
  target.file = target.name .. (plan.request.execution.OSFamily == "windows" and ".exe" or "")
  target.executables = { target.file }
  local linker = quote(target.hasCxx and target.cxx or target.cc)
  local args = append({ linker }, paths, literals(target.ldflags), { "-o", slotFile(target.file) })
  target.id = addForm(plan, target.term .. ".Link", precommands, args, target.file)
  return target
end

local function ruleFor(add, options)
  return Targets.rule(options, function(request, given)
    local plan = newPlan(request)
    local target, problem = add(plan, given, { out = "out", cc = "gcc", cxx = "g++", ar = "ar" })
    if not target then return nil, problem end
    local patterns = {}
    for path in pairs(plan.files) do patterns[#patterns + 1] = Targets.exactly(path) end
    local values = { forms = plan.forms, bundles = { (request.project.glob { patterns = patterns }) } }
    -- install-object only adds, so several targets can share a directory.
    return Targets.deliver(values, "install-object", target.id, target.out, target.executables)
  end)
end

--- A UI rule that builds a program.
function M.program(options) return ruleFor(addProgram, options) end

--- A UI rule that builds a static library.
function M.library(options) return ruleFor(addLibrary, options) end

uirules.Program = M.program {}
uirules.Library = M.library {}

return M
