-- Finds the project files that a C or C++ source can include, without running the preprocessor.
-- Conditions are ignored and every directory that has the name counts, so the answer is too large and never
-- too small. The C rule has no need of it; it is here for other rules.
local M = { id = "FormworkStd_Rules.Includes@1.0.0" }
local find, sub, match = string.find, string.sub, string.match

local function skipSpace(text, at)
  while true do
    at = match(text, "^[ \t\f\v(]*()", at)
    local _, close = find(text, "^/%*.-%*/", at)
    if not close then return at end
    at = close + 1
  end
end

--- The names in a file's directives and `__has_include`s, and whether a macro gives any.
function M.names(text)
  if find(text, "\\\n", 1, true) then text = string.gsub(text, "\\\n", "") end
  if find(text, "\\\r\n", 1, true) then text = string.gsub(text, "\\\r\n", "") end
  local names, computed = {}, false
  for _, word in ipairs { "include", "import", "embed" } do
    local first, last = find(text, word, 1, true)
    while first do
      local at = skipSpace(text, match(text, "^_next()", last + 1) or last + 1)
      local name = match(text, '^"([^"\n]+)"', at) or match(text, "^<([^>\n]+)>", at)
      if name then
        names[#names + 1] = name
      elseif at > last + 1 and find(text, "^[%a_]", at) then
        local before = string.gsub(sub(text, math.max(1, first - 200), first - 1), "/%*.-%*/", "")
        local isDirective = find("\n" .. before, "[\r\n/][ \t]*#[ \t]*$")
        computed = computed or isDirective ~= nil or sub(before, -6) == "__has_"
      end
      first, last = find(text, word, last + 1, true)
    end
  end
  return names, computed
end

--- Returns a function from some files and the directories searched to the sorted paths that they can
--- include, themselves among them, and whether there is also an include that only the preprocessor can name.
function M.scanner(project)
  local files = {}
  local function scan(path)
    if files[path] == nil then
      local text = project.read(path)
      files[path] = text and { M.names(text) } or false
    end
    return files[path]
  end

  -- What a file includes directly, for each list of directories.
  local direct = {}
  local function includedBy(path, directories)
    direct[directories] = direct[directories] or {}
    local found = direct[directories][path]
    if found then return found end
    found = {}
    for _, name in ipairs(scan(path)[1]) do
      for i = 0, sub(name, 1, 1) == "/" and -1 or #directories do
        local directory = directories[i] or match(path, "^(.*)/") or "."
        local candidate = stringdk.sanitizesubpath(directory .. "/" .. name)
        if candidate and scan(candidate) then found[#found + 1] = candidate end
      end
    end
    direct[directories][path] = found
    return found
  end

  return function(roots, directories)
    local seen, queue, computed = {}, {}, false
    local function reach(path)
      if not seen[path] and scan(path) then seen[path], queue[#queue + 1] = true, path end
    end
    for _, path in ipairs(roots) do reach(path) end
    for _, path in ipairs(queue) do
      computed = computed or scan(path)[2]
      for _, included in ipairs(includedBy(path, directories)) do reach(included) end
    end
    table.sort(queue)
    return queue, computed
  end
end

return M
