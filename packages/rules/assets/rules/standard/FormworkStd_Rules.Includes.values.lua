-- Finds the project files that a C or C++ source can include, without running the preprocessor.
-- Conditions are ignored and every directory that has the name counts, so the answer is too large and never
-- too small. A compiler is given only these files: were one missed, it would fail and not use a stale one.
local M = { id = "FormworkStd_Rules.Includes@1.0.0" }
local Targets = require("FormworkStd_Rules.Targets").at("1.0.0")
local sub, match = string.sub, string.match

--- The names in a file's directives and `__has_include`s, and whether a macro gives any.
function M.names(text) return stringdk.c_includes(text) end

-- `project.includes` reads the file in a task of its own, so an edit that leaves the names alone stops there.
local function namesIn(project, path)
  if project.includes then return project.includes(path) end
  local text = project.read(path)
  if text then return M.names(text) end
end

--- Returns a function from some files and the directories searched to the sorted paths that they can
--- include, themselves among them, and whether there is also an include that only the preprocessor can name.
function M.scanner(project)
  local files = {}
  local function scan(path)
    if files[path] == nil then
      local names, computed = namesIn(project, path)
      files[path] = names and { names, computed } or false
    end
    return files[path]
  end

  -- The same few names are looked for in the same few directories by every source.
  local candidates = {}
  local function existing(written)
    if candidates[written] == nil then
      local path = Targets.subpath(written)
      candidates[written] = path and scan(path) and path or false
    end
    return candidates[written]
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
        found[#found + 1] = existing(directory .. "/" .. name) or nil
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
