-- For Debian's source package lua5.4. Copy this file to its top, and run `formwork test`.
project { name = "lua", version = "5.4.4" }

-- Debian's luaconf.h includes this.
c.config_header {
  name = "multiarch",
  output = "lua5.4-deb-multiarch.h",
  values = { DEB_HOST_MULTIARCH = target_abi == "Linux_arm64" and "aarch64-linux-gnu" or "x86_64-linux-gnu" },
}
c.library {
  name = "lua5.4",
  sources = "src/*.c",
  excludes = { "src/lua.c", "src/luac.c" },
  deps = ":multiarch",
  includes = "src",
  public_headers = { "src/{lua,luaconf,lualib,lauxlib}.h", "src/lua.hpp", ":multiarch" },
  defines = { "LUA_USE_LINUX", "LUA_COMPAT_5_3" },
  links = { "m", "dl" },
  install = true,
}
c.program { name = "lua", sources = "src/lua.c", deps = ":lua5.4", ldflags = "-Wl,-E", install = true }
c.program { name = "luac", sources = "src/luac.c", deps = ":lua5.4", install = true }

-- Lua ships no tests.
test {
  name = "smoke",
  tools = { ":lua", ":luac" },
  script = [[echo 'print(("%s %d"):format(_VERSION, 6 * 7))' | luac -o chunk - && lua chunk | grep 'Lua 5.4 42']],
}
