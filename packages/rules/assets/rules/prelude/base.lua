-- The operators that src/translation.ts turns into calls, and the global functions.
local P = ...
local H, typeOf = P.host, P.type
local type, select, error, rawnext, format = type, select, error, next, string.format
local G = { type = typeOf }
P.globals = G

local function numberText(n)
  if n % 1 == 0 and n > -2e9 and n < 2e9 then return format("%d", n) end
  return H.text(n)
end

local function text(value)
  local kind = typeOf(value)
  if kind == "string" then return value end
  if kind == "number" then return numberText(value) end
  -- No addresses: they would differ from run to run.
  if kind == "table" or kind == "function" then return kind end
  return H.text(value)
end
G.tostring = text

local function badArgument(position, name, problem)
  error(format("bad argument #%d to '%s' (%s)", position, name, problem), 0)
end

function P.check(value, kind, position, name)
  local found = typeOf(value)
  if found == kind then return value end
  if kind == "string" and found == "number" then return numberText(value) end
  local number = kind == "number" and found == "string" and H.tonumber(value)
  return number or badArgument(position, name, kind .. " expected, got " .. found)
end
local check = P.check

-- A whole number within what both 32-bit and 64-bit runtimes take. No string or list is longer.
function P.index(value, position, name, default)
  if value == nil and default then return default end
  if type(value) ~= "number" then value = check(value, "number", position, name) end
  if value % 1 ~= 0 then badArgument(position, name, "number has no integer representation") end
  return value > 2e9 and 2e9 or value < -2e9 and -2e9 or value
end
P.badArgument = badArgument

-- An operand of `..`.
function P.operand(value, source)
  local kind = type(value)
  if kind == "string" then return value end
  if kind == "number" then return numberText(value) end
  if value == nil and P.session.scanning then return "" end
  kind = typeOf(value)
  if kind == "userdata" and value ~= P.null then return text(value) end
  error("attempt to concatenate a " .. kind .. " value" .. (source and " (" .. source .. ")" or ""), 0)
end

-- `#`. Where a list has holes Lua's own answer depends on how the runtime stores it; this one does not.
function P.length(value, source)
  if type(value) == "string" then return #value end
  if type(value) ~= "table" then
    if P.session.scanning then return 0 end
    error("attempt to get length of a " .. type(value) .. " value" .. (source and " (" .. source .. ")" or ""), 0)
  end
  local low, high = 0, 1
  while value[high] ~= nil and high < 0x20000000 do low, high = high, high * 2 end
  while high - low > 1 do
    local middle = (low + high) // 2
    if value[middle] == nil then high = middle else low = middle end
  end
  return low
end

-- Keys come in one order: 1, 2, 3 and up, then other numbers, strings, false and true.
local function rank(key)
  local kind = type(key)
  if kind == "string" then return 3 end
  if kind == "number" then return key >= 1 and key % 1 == 0 and 1 or 2 end
  return key == false and 4 or key == true and 5 or 6
end

local function keysAfter(t, last)
  local from, groups = last == nil and 0 or rank(last), {}
  for key in rawnext, t do
    local r = rank(key)
    if r > from or r == from and r <= 3 and key > last then
      local group = groups[r] or {}
      groups[r], group[#group + 1] = group, key
    end
  end
  if groups[6] and groups[6][2] then
    error("cannot walk a table that has tables or functions as keys, as they have no fixed order", 0)
  end
  local keys = {}
  for r = 1, 6 do
    local group = groups[r]
    if group then
      table.sort(group)
      table.move(group, 1, #group, #keys + 1, keys)
    end
  end
  return keys
end

local function next(t, key)
  if type(t) ~= "table" then check(t, "table", 1, "next") end
  if getmetatable(t) == P.unread then P.pin(t) end
  local walks = P.session.walks
  if key == nil then
    walks[t] = nil
    if t[1] ~= nil then return 1, t[1] end
  elseif type(key) == "number" and key >= 1 and key % 1 == 0 and t[key + 1.0] ~= nil then
    return key + 1.0, t[key + 1.0]
  end
  local walk = walks[t]
  local at = walk and walk.positions[key]
  if not at then
    walk, at = { keys = keysAfter(t, key), positions = {} }, 0
    for i, each in ipairs(walk.keys) do walk.positions[each] = i end
    walks[t] = walk
  end
  for i = at + 1, #walk.keys do
    key = walk.keys[i]
    if t[key] ~= nil then return key, t[key] end
  end
  walks[t] = nil
  return nil
end

G.next = next
function G.pairs(t) return next, check(t, "table", 1, "pairs"), nil end
function G.ipairs(t) return ipairs(check(t, "table", 1, "ipairs")) end
function G.select(n, ...) return select(n == "#" and n or P.index(n, 1, "select"), ...) end

function G.tonumber(value, base)
  if base == nil and type(value) ~= "string" then return type(value) == "number" and value or nil end
  return H.tonumber(check(value, "string", 1, "tonumber"), base and P.index(base, 2, "tonumber"))
end

function G.error(message) error(message, 0) end

function G.assert(...)
  local ok, message = ...
  if ok then return ... end
  error(message == nil and "assertion failed!" or message, 0)
end

-- A runtime blames the line of these libraries that called it, which means nothing to a script.
function P.plainMessage(message)
  return type(message) == "string" and string.match(message, "^program:%d+: (.*)") or message
end

local function caught(ok, ...)
  if ok then return true, ... end
  if ... == P.noMemory then error(P.noMemory, 0) end
  return false, P.plainMessage(...)
end
function G.pcall(f, ...) return caught(pcall(f, ...)) end

function G.print(...)
  if P.session.scanning then return end
  local lines = table.pack(...)
  for i = 1, lines.n do lines[i] = text(lines[i]) end
  H.write(P.join(lines, "\n", lines.n) .. "\n")
end

function G.printf(...)
  if not P.session.scanning then H.write(G.string.format(...)) end
end
