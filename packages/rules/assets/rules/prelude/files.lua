-- Runs a file for the calls that it makes, such as a formwork.lua. src/evaluation/lua-file.ts is the other end.
local P = ...

-- A host function that is told, before its arguments, which lines led to it.
local function located(f)
  return function(...)
    local result = f(P.frames(), ...)
    return result
  end
end

local function define(name, value)
  local shared, group, field = P.session.shared, string.match(name, "^(.-)%.(.+)$")
  if not group then
    shared[name] = value
  else
    shared[group] = shared[group] or {}
    shared[group][field] = value
  end
end

function P.runFile(key, globals, find)
  for name, value in next, globals do define(name, type(value) == "function" and located(value) or value) end
  function P.session.shared.require(name)
    local found = find(P.check(name, "string", 1, "require"))
    if not found then return P.globals.require(name) end
    local module = P.load(found)
    return module == nil or module
  end
  P.load(key)
end
