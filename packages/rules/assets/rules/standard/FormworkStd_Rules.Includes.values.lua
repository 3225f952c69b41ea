-- Finds the project files that a C or C++ source can include, without running the preprocessor.
-- Conditions are ignored and every directory that has the name counts, so the answer is too large and never
-- too small. A compiler is given only these files: were one missed, it would fail and not use a stale one.
local M = { id = "FormworkStd_Rules.Includes@1.0.0" }
local Targets = require("FormworkStd_Rules.Targets").at("1.0.0")
local sub, match = string.sub, string.match

--- The names in a file's directives and `__has_include`s, and whether a macro gives any.
function M.names(text) return stringdk.c_includes(text) end

-- `project.includes` reads each file in a task of its own, so an edit that leaves the names alone stops there.
local function includesOf(project, paths)
  if project.includes then return project.includes(paths) end
  local found = {}
  for i, path in ipairs(paths) do
    local text = project.read(path)
    local names, computed = M.names(text or "")
    found[i] = text and { names = names, computed = computed } or false
  end
  return found
end

--- Returns a function from some files and the directories searched to the sorted paths that they can
--- include, themselves among them, and whether there is also an include that only the preprocessor can name.
function M.scanner(project)
  -- What each path includes, or false if it is no file. Each request takes time, so many paths go in one.
  local files = {}
  local function scan(paths)
    local unknown = {}
    for _, path in ipairs(paths) do
      if files[path] == nil then table.insert(unknown, path) end
    end
    if not unknown[1] then return end
    for i, found in ipairs(includesOf(project, unknown)) do files[unknown[i]] = found end
  end

  -- The paths that a file's own directives could mean, for each list of directories.
  local direct, normal = {}, {}
  local function candidatesOf(path, directories)
    direct[directories] = direct[directories] or {}
    local found = direct[directories][path]
    if found then return found end
    found = {}
    for _, name in ipairs(files[path].names) do
      for i = 0, sub(name, 1, 1) == "/" and -1 or #directories do
        local written = (directories[i] or match(path, "^(.*)/") or ".") .. "/" .. name
        if normal[written] == nil then normal[written] = Targets.subpath(written) or false end
        if normal[written] then table.insert(found, normal[written]) end
      end
    end
    direct[directories][path] = found
    return found
  end

  return function(roots, directories)
    local seen, reached, computed, waiting = {}, {}, false, {}
    local function consider(paths)
      for _, path in ipairs(paths) do
        if not seen[path] and files[path] ~= false then seen[path], waiting[#waiting + 1] = true, path end
      end
    end
    consider(roots)
    while waiting[1] do
      local level = waiting
      waiting = {}
      scan(level)
      for _, path in ipairs(level) do
        if files[path] then
          table.insert(reached, path)
          computed = computed or files[path].computed
          consider(candidatesOf(path, directories))
        end
      end
    end
    table.sort(reached)
    return reached, computed
  end
end

return M
