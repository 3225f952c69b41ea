-- What the host asks for. Each request runs in a coroutine, which yields while the host fetches something.
local P = ...
local sessions, requests = {}, {}
local maxFrames = 20

-- The scripts' frames, the innermost first.
function P.frames()
  local frames = {}
  for level = 2, 5 * maxFrames do
    local frame = debug.getinfo(level, "Sln")
    if not frame or #frames == maxFrames then break end
    if frame.currentline > 0 and frame.source ~= "=program" then
      local name = frame.namewhat ~= "" and frame.name or nil
      table.insert(frames, { chunk = string.sub(frame.source, 2), line = frame.currentline, name = name })
    end
  end
  return frames
end

-- Notes where an error arose, before the frames unwind.
function P.noteFrames(message)
  local session = P.session
  if not session.rethrown then session.frames = P.frames() end
  session.rethrown = nil
  return message
end

local function keysOf(t)
  local keys = {}
  for key, value in next, type(t) == "table" and t or keys do
    if type(key) == "string" then keys[key] = P.type(value) end
  end
  return keys
end

function requests.scan(key)
  local module = P.load(key)
  if P.type(module) ~= "table" then return { requires = P.session.requires } end
  return {
    requires = P.session.requires,
    id = type(module.id) == "string" and module.id,
    exports = keysOf(module),
    freerules = keysOf(module.freerules),
    uirules = keysOf(module.uirules),
  }
end

function requests.load(key)
  P.session.wantsUses = true
  P.load(key)
end

function requests.rule(key, group, name, command, request, ...)
  local rules = P.load(key)[group]
  local rule = rules and rules[name]
  if type(rule) ~= "function" then error(group .. "." .. name .. " is not a function", 0) end
  for _, library in next, { request.project, request.ui } do library.glob = P.lazyGlob(library.glob) end
  local response, message = rule(command, request, ...)
  return P.unpinned(response), message ~= nil and P.globals.tostring(message) or nil
end

function requests.execute(key, ...)
  local results = table.pack(P.execute(key, ...))
  for i = 1, results.n do results[i] = P.globals.tostring(results[i]) end
  return table.unpack(results, 1, results.n)
end

requests.file = P.runFile

function requests.set(name, value) P.session.shared[name] = value end

function requests.import(global, name, version)
  local module = P.globals.require(name)
  P.session.shared[global] = version and module.at(version) or module
end

local function outcome(ok, ...)
  if ok then return P.encode("done", ...) end
  local message = P.plainMessage(...)
  local frames = message ~= P.noMemory and P.session.frames or {}
  if type(message) ~= "string" then message = "the error is a " .. P.type(message) .. " value" end
  return P.encode("failed", message, frames)
end

local function run(name, ...)
  P.session.frames, P.session.rethrown = {}, nil
  local results = table.pack(xpcall(requests[name], P.noteFrames, ...))
  if type(results[2]) == "number" and not results[1] then results[2] = P.globals.tostring(results[2]) end
  local ok, reply = pcall(outcome, table.unpack(results, 1, results.n))
  return ok and reply or P.encode("failed", P.plainMessage(reply), {})
end

-- Ends a request that has yielded, and says where it stood. Every instruction fails, so no pcall can go on.
local function stop(session)
  local frames
  debug.sethook(session.thread, function()
    if not frames then
      session.rethrown = nil
      P.noteFrames()
      frames = session.frames
    end
    error("stopped", 0)
  end, "", 1)
  coroutine.resume(session.thread)
  return P.encode("stopped", frames or {})
end

local function dispatch(name, ...)
  local session = P.session
  if name == "stop" then return stop(session) end
  if name ~= "resume" then session.thread = coroutine.create(function(...) return run(name, ...) end) end
  debug.setmetatable(nil, session.scanning and P.scanNil or nil)
  local ok, reply = coroutine.resume(session.thread, ...)
  debug.setmetatable(nil, nil)
  if not ok then error(reply, 0) end
  return reply or P.encode("waiting")
end

-- A message is a session's number, what to do with the session, and then a request.
return function(message)
  local id, action, at = string.unpack("<i4c1", message)
  if action == "x" then
    sessions[id], P.session = nil, nil
    return ""
  end
  sessions[id] = sessions[id] or P.newSession(action == "s")
  P.session = sessions[id]
  return dispatch(P.decode(string.sub(message, at)))
end
