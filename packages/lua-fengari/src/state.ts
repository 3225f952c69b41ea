import type { LuaOptions, LuaState } from '@formwork/core';
import { bufferOf, lauxlib, lua, lualib, strings, type Thread } from './fengari.js';
import { MemoryMeter } from './memory.js';

const libraries = ['base', 'coroutine', 'debug', 'math', 'string', 'table'] as const;
const hookInterval = 1000;
const noMemory = 'not enough memory';

// Fengari slices strings, and a Buffer's slice is no copy.
const plain = (bytes: Uint8Array | string) =>
  new Uint8Array(typeof bytes === 'string' ? Buffer.from(bytes) : bytes);

export function openState({ program, host, memoryLimit, shouldPause }: LuaOptions): LuaState {
  // A call that was stopped from outside has left its meter in place.
  strings.onNew = undefined;
  const main = lauxlib.luaL_newstate();
  const meter = new MemoryMeter(main, memoryLimit);
  const read = (thread: Thread, index: number) => bufferOf(lua.lua_tolstring(thread, index) ?? plain(''));
  // Fengari cannot always make a Lua error of an exception, so running out also fails the call itself.
  let exhausted = false;
  const check = (status: number) => {
    if (exhausted) throw new Error(noMemory);
    if (status !== 0) throw new Error(read(main, -1).toString());
  };
  const onNew = (length: number) => {
    if (meter.madeString(length)) return;
    exhausted = true;
    throw new RangeError(noMemory);
  };
  const hook = (thread: Thread) => {
    if ((exhausted ||= !meter.ran(hookInterval, thread))) throw new RangeError(noMemory);
    if (lua.lua_isyieldable(thread) && shouldPause?.()) lua.lua_yield(thread, 0);
  };

  // Turns a JavaScript exception into a Lua error. V8 too refuses a large array with a RangeError.
  lua.lua_atnativeerror(main, (thread) => {
    const error = lua.lua_touserdata(thread, 1);
    const overflow = String(error).includes('call stack');
    const message = overflow ? 'stack overflow' : error instanceof RangeError ? noMemory : String(error);
    lua.lua_pushstring(thread, plain(message));
    return 1;
  });
  lua.lua_sethook(main, hook, lua.LUA_MASKCOUNT, hookInterval);
  for (const name of libraries) {
    lauxlib.luaL_requiref(main, plain(name === 'base' ? '_G' : name), lualib[`luaopen_${name}`], 1);
  }
  lua.lua_settop(main, 0);
  check(lauxlib.luaL_loadbuffer(main, plain(program), program.length, plain('=program')));
  lua.lua_pushcfunction(main, (thread) => {
    lua.lua_pushstring(thread, plain(host(read(thread, 1))));
    return 1;
  });
  check(lua.lua_pcall(main, 1, 1, 0));

  return {
    call(request) {
      try {
        exhausted = false;
        strings.onNew = onNew;
        lua.lua_pushvalue(main, 1);
        lua.lua_pushstring(main, plain(request));
        check(lua.lua_pcall(main, 1, 1, 0));
        return read(main, -1);
      } finally {
        strings.onNew = undefined;
        lua.lua_settop(main, 1);
      }
    },
  };
}
