import type { LuaOptions, LuaState } from '@formwork/core';
import { Machine } from './machine.js';

const libraries = ['coroutine', 'debug', 'math', 'string', 'table'] as const;
const noMemory = 'not enough memory';
const countMask = 8;
const hookInterval = 1000;

export function openState({ program, host, memoryLimit, shouldPause }: LuaOptions): LuaState {
  const machine = new Machine(memoryLimit);
  const { c } = machine;
  const constant = (text: string) => machine.allocate(Buffer.from(text));
  const lengthCell = c.malloc(4);
  const noMemoryText = constant(noMemory);
  const main = c.luaL_newstate();

  const read = (state: number, index: number) => {
    const pointer = c.lua_tolstring(state, index, lengthCell);
    return Buffer.from(machine.view(pointer, machine.view(lengthCell, 4).readUInt32LE()));
  };
  const push = (state: number, bytes: Uint8Array) => {
    const pointer = machine.allocate(bytes);
    if (pointer === 0) {
      c.lua_pushlstring(state, noMemoryText, noMemory.length);
      c.lua_error(state);
    }
    try {
      c.lua_pushlstring(state, pointer, bytes.length);
    } finally {
      c.free(pointer);
    }
    return 1;
  };
  const check = (status: number) => {
    if (status !== 0) throw new Error(read(main, -1).toString());
  };

  if (shouldPause) {
    const hook = (state: number) => {
      if (c.lua_isyieldable(state) && shouldPause()) c.lua_yieldk(state, 0, 0, 0);
    };
    // Each coroutine inherits it.
    c.lua_sethook(main, machine.pointerTo(hook, 'hook'), countMask, hookInterval);
  }

  c.luaopen_base(main);
  for (const name of libraries) {
    c.lua_settop(main, 0);
    c[`luaopen_${name}`](main);
    c.lua_setglobal(main, constant(name));
  }
  c.lua_settop(main, 0);
  const source = machine.allocate(program);
  check(c.luaL_loadbufferx(main, source, program.length, constant('=program'), constant('t')));
  c.free(source);
  const callHost = machine.pointerTo((state) => push(state, host(read(state, 1))));
  c.lua_pushcclosure(main, callHost, 0);
  check(c.lua_pcallk(main, 1, 1, 0, 0, 0));

  // Pushing a string can run out of memory, so it too is done in a protected call.
  let pending: Uint8Array;
  const pushPending = machine.pointerTo((state) => push(state, pending));
  return {
    call(request) {
      pending = request;
      try {
        c.lua_pushvalue(main, 1);
        c.lua_pushcclosure(main, pushPending, 0);
        check(c.lua_pcallk(main, 0, 1, 0, 0, 0));
        check(c.lua_pcallk(main, 1, 1, 0, 0, 0));
        return read(main, -1);
      } finally {
        c.lua_settop(main, 1);
      }
    },
  };
}
