-- The assets of a glob. One is given its `size` and `checksum` only when a script could see them, because from
-- then on the script depends on the file. src/request/glob.ts is the other end.
local P = ...
local unread = P.unread
-- For each asset that has no size yet: its path and mirror as the glob gave them, and how to read it.
local sources = setmetatable({}, { __mode = "k" })

function P.pin(asset)
  local source = sources[asset]
  local size, checksum = source.read(source.path)
  sources[asset] = nil
  setmetatable(asset, source.tag)
  asset.size, asset.checksum = size, checksum
end

function unread.__index(asset, key)
  if key ~= "size" and key ~= "checksum" then return nil end
  P.pin(asset)
  return asset[key]
end

function unread.__newindex(asset, key, value)
  if key == "size" or key == "checksum" then P.pin(asset) end
  rawset(asset, key, value)
end

-- The glob that a script is given in place of the host's.
function P.lazyGlob(glob)
  return function(options)
    local bundle, getBundle, getAsset, read = glob(options)
    local mirror = bundle.listing.origins[1].mirrors[1]
    for _, asset in ipairs(bundle.assets) do
      sources[asset] = { path = asset.path, mirror = mirror, read = read, tag = getmetatable(asset) }
      setmetatable(asset, unread)
    end
    return bundle, getBundle, getAsset
  end
end

local function isTable(value) return P.type(value) == "table" and not sources[value] end
local function field(t, key) return isTable(t) and isTable(t[key]) and t[key] or nil end

local function copy(t, change)
  local result = {}
  for key, value in next, t do result[key] = change and change(value) or value end
  return sources[t] and result or setmetatable(result, getmetatable(t))
end

local function with(t, key, value)
  local result = copy(t)
  result[key] = value
  return result
end

local function unpinnedBundle(bundle)
  if not field(bundle, "assets") then return bundle end
  local soleMirrors = {}
  for _, origin in ipairs(field(field(bundle, "listing"), "origins") or {}) do
    local mirrors = field(origin, "mirrors")
    if mirrors and origin.name and not mirrors[2] then soleMirrors[origin.name] = mirrors[1] end
  end
  return with(bundle, "assets", copy(bundle.assets, function(asset)
    local source = sources[asset]
    -- An asset that was renamed or moved is told only by its checksum, which sending it fills in.
    if source and asset.path == source.path and soleMirrors[asset.origin or false] == source.mirror then
      return with(asset, "x-formwork", { source = true })
    end
  end))
end

-- The response, in which the unread assets of `submit.values` are marked as sources, and so stay unread.
function P.unpinned(response)
  local submit = field(response, "submit")
  local values = field(submit, "values")
  if not field(values, "bundles") then return response end
  return with(response, "submit", with(submit, "values", with(values, "bundles", copy(values.bundles, unpinnedBundle))))
end
