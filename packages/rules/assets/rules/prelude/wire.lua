-- Values as bytes, to and from the host. src/wire.ts describes the format and is its other end.
local P, host = ...
local pack, unpack, byte, concat = string.pack, string.unpack, string.byte, table.concat
local next, type, select, getmetatable, setmetatable = next, type, select, getmetatable, setmetatable

local maxDepth = 100
local function refuse() error("attempt to index a userdata value", 2) end
-- Scripts cannot see metatables, so these serve as tags.
local userdata, list, object = { __index = refuse, __newindex = refuse }, {}, {}
local null = setmetatable({}, userdata)
-- Of a glob's asset that has not been given its size and checksum: see sources.lua.
local unread = {}
local openers = { [list] = "[", [object] = "{" }

local function write(out, n, value, depth)
  local kind = type(value)
  n = n + 1
  if kind == "string" then
    out[n], out[n + 1] = pack("<Bi4", 115, #value), value
    return n + 1
  elseif kind == "number" then
    out[n] = pack("<Bd", 100, value)
  elseif kind == "function" then
    local functions = P.session.functions
    functions[#functions + 1] = value
    out[n] = pack("<Bi4", 120, #functions)
  elseif kind ~= "table" then
    out[n] = value == nil and "n" or value and "t" or "f"
  elseif value == null then
    out[n] = "z"
  elseif getmetatable(value) == userdata then
    out[n] = pack("<Bi4", 104, P.session.handleIds[value])
  else
    if depth > maxDepth then
      error("tables nest more than " .. maxDepth .. " deep, or one contains itself", 0)
    end
    if getmetatable(value) == unread then P.pin(value) end
    out[n] = openers[getmetatable(value) or out] or "("
    for key, item in next, value do
      n = write(out, write(out, n, key, depth + 1), item, depth + 1)
    end
    n = n + 1
    out[n] = "n"
  end
  return n
end

local function encode(...)
  local out, n, values = {}, 0, { ... }
  for i = 1, select("#", ...) do n = write(out, n, values[i], 1) end
  return P.join(out, "", n)
end

local call

local function read(bytes, at)
  local tag = byte(bytes, at)
  at = at + 1
  if tag == 115 then return unpack("<s4", bytes, at) end
  if tag == 100 then return unpack("<d", bytes, at) end
  if tag == 110 then return nil, at end
  if tag == 116 or tag == 102 then return tag == 116, at end
  if tag == 122 then return null, at end
  if tag == 40 or tag == 91 or tag == 123 then
    local result, key = tag == 40 and {} or setmetatable({}, tag == 91 and list or object), nil
    while true do
      key, at = read(bytes, at)
      if key == nil then return result, at end
      result[key], at = read(bytes, at)
    end
  end
  local id = unpack("<i4", bytes, at)
  if tag == 99 then return function(...) return call(id, ...) end, at + 4 end
  local session = P.session
  if tag == 120 then return session.functions[id], at + 4 end
  if not session.handles[id] then
    session.handles[id] = setmetatable({}, userdata)
    session.handleIds[session.handles[id]] = id
  end
  return session.handles[id], at + 4
end

local function decode(bytes)
  local values, n, at = {}, 0, 1
  while at <= #bytes do
    n = n + 1
    values[n], at = read(bytes, at)
  end
  return table.unpack(values, 1, n)
end

-- The host answers true and results, false and a message, or nil when the answer must be waited for.
local function finish(ok, ...)
  if ok then return ... end
  if ok == nil then return finish(coroutine.yield()) end
  error(..., 0)
end

function call(...) return finish(decode(host(encode(...)))) end

-- Refuses what cannot fit before asking for it, since a runtime may notice only afterwards.
function P.reserve(bytes)
  if bytes > P.memoryLimit then error(P.noMemory, 0) end
end

function P.join(pieces, separator, n)
  local size = 0.0
  for i = 1, n do size = size + #pieces[i] + #separator end
  P.reserve(size)
  return concat(pieces, separator, 1, n)
end

function P.type(...)
  local value = ...
  if select("#", ...) == 0 then error("bad argument #1 to 'type' (value expected)", 0) end
  local kind = type(value)
  return kind == "table" and getmetatable(value) == userdata and "userdata" or kind
end

P.encode, P.decode, P.null, P.unread = encode, decode, null, unread
P.noMemory, P.memoryLimit = "not enough memory", math.huge

-- The host's function 0 returns all its others: see src/library.ts.
P.host = call(0)
P.memoryLimit = P.host.memoryLimit
