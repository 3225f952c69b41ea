-- A script can be paused or stopped only between two instructions, and so not inside a function of the
-- runtime's own. This replaces those whose time is out of all proportion to their arguments. Each leaves
-- small jobs to the runtime, and does a large one in pieces.
local find, match, sub, move, unpack = string.find, string.match, string.sub, table.move, table.unpack

-- The most steps that the runtime's matcher may be given at once: some hundredths of a second.
local mostSteps = 1e7
local longPattern, piece = 256, 10000
-- Fengari's matcher takes an empty match at the start of the subject for none.
local missesEmpty = not find("b", "^a*")

function table.move(from, first, last, position, to)
  local downward = position > first and position <= last and (to or from) == from
  while last - first >= piece do
    if downward then
      move(from, last - piece + 1, last, position + (last - first) - piece + 1, to)
      last = last - piece
    else
      move(from, first, first + piece - 1, position, to)
      first, position = first + piece, position + piece
    end
  end
  return move(from, first, last, position, to)
end

-- The pattern for one character that starts at `at`, and where it ends. Nothing if it is malformed.
local function classAt(pattern, at)
  local first = sub(pattern, at, at)
  if first == "%" then return at < #pattern and sub(pattern, at, at + 1) or nil, at + 1 end
  if first ~= "[" then return find("^$*+?-", first, 1, true) and "%" .. first or first, at end
  local stop = at + (sub(pattern, at + 1, at + 1) == "^" and 2 or 1)
  repeat
    stop = stop + (sub(pattern, stop, stop) == "%" and 2 or 1)
    if stop > #pattern then return nil end
  until sub(pattern, stop, stop) == "]"
  return sub(pattern, at, stop), stop
end

-- The item of a pattern that starts at `at`, and where it ends. `once` matches it, or its class, at one place.
local function itemAt(pattern, at, captures)
  local first, two = sub(pattern, at, at), sub(pattern, at, at + 1)
  if first == "(" then
    if captures.n == 32 then return { problem = "too many captures" } end
    captures.n = captures.n + 1
    if two == "()" then return { position = captures.n }, at + 1 end
    captures.open[#captures.open + 1], captures.unfinished[captures.n] = captures.n, true
    return { open = captures.n }, at
  elseif first == ")" then
    local index = table.remove(captures.open)
    if not index then return { problem = "invalid pattern capture" } end
    captures.unfinished[index] = nil
    return { close = index }, at
  elseif two == "$" then
    return { once = "^$" }, at
  elseif find(two, "^%%%d") then
    local index = string.byte(two, 2) - 48
    if index >= 1 and index <= captures.n and not captures.unfinished[index] then
      return { again = index, scans = true }, at + 1
    end
    return { problem = "invalid capture index %" .. index }
  elseif two == "%b" then
    return { once = "^" .. sub(pattern, at, at + 3), scans = true }, at + 3
  end
  local class, stop
  if two ~= "%f" then
    class, stop = classAt(pattern, at)
  elseif sub(pattern, at + 2, at + 2) == "[" then
    class, stop = classAt(pattern, at + 2)
    if class then return { once = "^%f" .. class }, stop end
  end
  -- The runtime says what is wrong with it, if the match gets so far.
  if not class then return { once = "^" .. sub(pattern, at) } end
  local item = { class = class, once = "^" .. class, count = match(pattern, "^[*+?-]", stop + 1) }
  if not item.count then return item, stop end
  item.run, item.scans = item.once .. "*", item.count ~= "?"
  return item, stop + 1
end

-- A class that must match where the items from `index` on do, if there is one.
local function leadingClass(items, index)
  local item = items[index]
  while item and (item.open or item.close or item.position) do
    index = index + 1
    item = items[index]
  end
  return item and (item.count or "+") == "+" and item.class or nil
end

-- The items, and the `longest` subject on which even the worst case is a small job. With k items that each
-- choose a place in the subject, that case takes about n^k / k! steps.
local function compile(pattern)
  local items = { anchored = sub(pattern, 1, 1) == "^", captures = { n = 0, open = {}, unfinished = {} } }
  local at, choices, steps, lastScans = items.anchored and 1 or 0, items.anchored and 0 or 1, mostSteps, false
  local takesText = false
  while at and at < #pattern do
    local item
    item, at = itemAt(pattern, at + 1, items.captures)
    items[#items + 1] = item
    if item.scans then choices = choices + 1 end
    if item.class and (item.count or "+") == "+" then takesText = true end
    if item.count == "?" then steps = steps / 2 end
    if not item.close then lastScans = item.run and item.scans end
  end
  -- Nothing can fail after a repetition at the end, so it is never tried again.
  if lastScans then choices = choices - 1 end
  if #pattern > longPattern then steps = steps / #pattern end
  if missesEmpty and not takesText then
    items.longest = -1
  elseif choices <= 1 then
    items.longest = steps >= mostSteps / 16 and math.huge or steps - 1
  else
    for k = 2, math.min(choices, 20) do steps = steps * k end
    items.longest = steps ^ (1 / choices) - choices
  end
  return items
end

local compiled, compiledCount = {}, 0

local function itemsOf(pattern)
  if compiledCount == 200 then compiled, compiledCount = {}, 0 end
  local items = compile(pattern)
  compiled[pattern], compiledCount = items, compiledCount + 1
  return items
end

-- Matches the items from `index` on at `at`, and returns the place after the match.
local function matchAt(s, at, items, index, starts, stops)
  for i = index, #items do
    local item = items[i]
    if item.count == "-" then
      local leading = item.class == "." and leadingClass(items, i + 1)
      while true do
        at = not leading and at or find(s, leading, at)
        if not at then return nil end
        local after = matchAt(s, at, items, i + 1, starts, stops)
        if after or not find(s, item.once, at) then return after end
        at = at + 1
      end
    elseif item.count then
      local _, last = find(s, item.count == "?" and item.once or item.run, at)
      for rest = (last or at - 1) + 1, item.count == "+" and at + 1 or at, -1 do
        local after = matchAt(s, rest, items, i + 1, starts, stops)
        if after then return after end
      end
      return nil
    elseif item.once then
      local _, last = find(s, item.once, at)
      if not last then return nil end
      at = last + 1
    elseif item.again then
      local text = stops[item.again] and sub(s, starts[item.again], stops[item.again])
      if not text or sub(s, at, at + #text - 1) ~= text then return nil end
      at = at + #text
    elseif item.close then
      stops[item.close] = at - 1
    else
      starts[item.open or item.position or error(item.problem, 0)] = at
    end
  end
  return at
end

-- As string.find.
local function search(s, items, at)
  local starts, stops, leading = {}, {}, not items.anchored and leadingClass(items, 1)
  while at <= #s + 1 do
    at = not leading and at or find(s, leading, at)
    if not at then return nil end
    local after = matchAt(s, at, items, 1, starts, stops)
    if after then
      if items.captures.open[1] then error("unfinished capture", 0) end
      for i = 1, items.captures.n do starts[i] = stops[i] and sub(s, starts[i], stops[i]) or starts[i] end
      return at, after - 1, unpack(starts, 1, items.captures.n)
    end
    if items.anchored then return nil end
    at = at + 1
  end
  return nil
end

local function startOf(s, init)
  init = math.tointeger(init or 1)
  return init < 0 and math.max(1, #s + init + 1) or math.max(1, init)
end

local function findText(s, text, init)
  if #text <= longPattern then return find(s, text, init, true) end
  local head = sub(text, 1, longPattern)
  local at = find(s, head, init, true)
  while at and sub(s, at, at + #text - 1) ~= text do at = find(s, head, at + 1, true) end
  if not at then return nil end
  return at, at + #text - 1
end

function string.find(s, pattern, init, plain)
  local items = not plain and compiled[pattern]
  if not items then
    if plain or not find(pattern, "[%^$*+?.([%%-]") then return findText(s, pattern, init) end
    items = itemsOf(pattern)
  end
  if #s <= items.longest then return find(s, pattern, init) end
  return search(s, items, startOf(s, init))
end

local function capturesOf(s, first, last, ...)
  if not first then return nil end
  if ... then return ... end
  return sub(s, first, last)
end

function string.match(s, pattern, init)
  if #pattern <= longPattern and not find(pattern, "[%^$*+?.([%%-]") then return match(s, pattern, init) end
  local items = compiled[pattern] or itemsOf(pattern)
  if #s <= items.longest then return match(s, pattern, init) end
  return capturesOf(s, search(s, items, startOf(s, init)))
end
