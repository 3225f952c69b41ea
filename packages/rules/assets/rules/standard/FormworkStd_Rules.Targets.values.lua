-- What the standard rules have in common: options, globs, names and delivery.
local M = { id = "FormworkStd_Rules.Targets@1.0.0" }

M.slot = "Release.Agnostic"
M.quote = stringdk.quote_value_shell

local function isList(value)
  if type(value) ~= "table" then return false end
  local count = 0
  for _, item in pairs(value) do
    if type(item) ~= "string" and type(item) ~= "number" then return false end
    count = count + 1
  end
  return count == #value
end

local readers = {}

function readers.text(value)
  if type(value) == "table" then return nil, "takes one value" end
  return tostring(value)
end

function readers.list(value)
  if value == nil then return {} end
  if type(value) ~= "table" then value = { value } end
  if not isList(value) then return nil, "takes a list of words" end
  local list = {}
  for i, item in ipairs(value) do list[i] = tostring(item) end
  return list
end

function readers.any(value) return value end

--- Checks `given` against `kinds`, which says "text", "list" or "any" for each option. Returns nil and a message on a mistake.
function M.options(given, kinds)
  local options, names = {}, {}
  for name in pairs(kinds) do names[#names + 1] = name end
  for name in pairs(given) do
    if not kinds[name] then
      return nil, "there is no option `" .. tostring(name) .. "`; the options are " .. table.concat(names, ", ")
    end
  end
  for name, kind in pairs(kinds) do
    if given[name] ~= nil or kind == "list" then
      local value, problem = readers[kind](given[name])
      if problem then return nil, "the option `" .. name .. "` " .. problem end
      options[name] = value
    end
  end
  return options
end

--- A UI rule that gives `submit(request, options)` these options, with those on the command line in their place.
function M.rule(defaults, submit)
  return function(command, request)
    if command ~= "submit" then return end
    local options = {}
    for name, value in pairs(defaults) do options[name] = value end
    for name, value in pairs(request.user) do options[name] = value end
    return submit(request, options)
  end
end

function M.append(list, ...)
  for _, more in ipairs { ... } do table.move(more, 1, #more, #list + 1, list) end
  return list
end

--- Each of `words` as a value shell word that stands for exactly its text, after `prefix`.
function M.literals(words, prefix)
  local quoted = {}
  for i, word in ipairs(words) do quoted[i] = M.quote((prefix or "") .. word) end
  return quoted
end

--- A glob pattern that matches only this path.
function M.exactly(path) return (string.gsub(path, "[*?[{}]", "[%0]")) end

--- A namespace term that reads like `text`.
function M.term(text)
  local words = string.gsub(string.gsub(text, "%W+", "_"), "^_", "")
  words = string.lower(words)
  return string.find(words, "^%l") and string.upper(string.sub(words, 1, 1)) .. string.sub(words, 2) or "X" .. words
end

--- A namespace term that reads like `name`, and that no other name has. What a target delivered is known by its id.
function M.identify(name)
  local term = M.term(name)
  if string.find(name, "^%l[%l%d_]*$") and not string.find(name .. "_", "__") then return term end
  -- Two remainders by primes, each small enough for every product to be exact.
  local a, b = 1, 1
  for i = 1, #name do
    local byte = string.byte(name, i)
    a, b = (a * 65599 + byte) % 16777213, (b * 1000003 + byte) % 16777199
  end
  return string.format("%s_H%06x%06x", (string.gsub(term, "_$", "")), a, b)
end

--- As `stringdk.sanitizesubpath`, for the name of a real file: a backslash or a colon is a character like any other.
function M.subpath(path)
  if string.find(path, "^/") or string.find(path, "\0", 1, true) then return nil end
  local parts, count = {}, 0
  for part in string.gmatch(path, "[^/]+") do
    if part == ".." then
      if count == 0 then return nil end
      count = count - 1
    elseif part ~= "." then
      count = count + 1
      parts[count] = part
    end
  end
  return count > 0 and table.concat(parts, "/", 1, count) or "."
end

--- The patterns as a target takes them, so that one with a colon is no label.
function M.patterns(patterns)
  local plain = {}
  for i, pattern in ipairs(patterns) do plain[i] = string.find(pattern, ":") and "./" .. pattern or pattern end
  return plain
end

--- Patterns for what no glob should take: version control, and what was delivered to `out`.
function M.neverSources(out)
  local inside = M.subpath(out)
  return { "**/.git/**", inside and inside ~= "." and M.exactly(inside) .. "/**" or nil }
end

--- As `request.project.glob`, but a pattern that matches nothing gives nil and a message.
function M.glob(request, patterns, excludes, origin, verbatim)
  if not patterns[1] then return nil end
  local options = { patterns = patterns, excludes = excludes, origin = origin, strict = true, verbatim = verbatim }
  local ok, found = pcall(request.project.glob, options)
  if not ok then return nil, found end
  return found
end

--- A form with one slot. `extension` is its `x-formwork`, such as `{ verbatim = true }`.
function M.form(id, precommands, args, paths, envmods, extension)
  return {
    id = id,
    precommands = { private = precommands },
    function_ = { args = args, envmods = envmods },
    outputs = { assets = { { slots = { M.slot }, paths = paths } } },
    ["x-formwork"] = extension,
  }
end

--- The response that defines `values` and writes the object `id` into the directory `out`.
function M.deliver(values, verb, id, out, executables)
  local command = { verb, id, "-s", M.slot, "-d", out }
  for _, pattern in ipairs(executables or {}) do M.append(command, { "-e", pattern }) end
  -- In a list of words `$(` and `${` would be evaluated, and here they are part of a name.
  if string.find(table.concat(command, " "), "%$[({]") then command = table.concat(M.literals(command), " ") end
  return { submit = { values = values, commands = { command } } }
end

return M
