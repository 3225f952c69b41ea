// The part of Fengari that we use. It ships no type declarations.
import { createRequire } from 'node:module';

export interface Thread {
  stack: (Value | undefined)[];
  l_G: { l_registry: Value };
}

/** Fengari's tagged value. */
export interface Value {
  value: unknown;
}

type Native = (thread: Thread) => number;

interface Fengari {
  lua: {
    LUA_MASKCOUNT: number;
    lua_atnativeerror(thread: Thread, handler: Native): void;
    lua_isyieldable(thread: Thread): boolean;
    lua_pcall(thread: Thread, args: number, results: number, handler: number): number;
    lua_pushcfunction(thread: Thread, f: Native): void;
    lua_pushstring(thread: Thread, bytes: Uint8Array): void;
    lua_pushvalue(thread: Thread, index: number): void;
    lua_sethook(thread: Thread, hook: (thread: Thread) => void, mask: number, count: number): void;
    lua_settop(thread: Thread, top: number): void;
    lua_tolstring(thread: Thread, index: number): Uint8Array | null;
    lua_touserdata(thread: Thread, index: number): unknown;
    lua_yield(thread: Thread, results: number): void;
  };
  lauxlib: {
    luaL_loadbuffer(thread: Thread, source: Uint8Array, length: number, name: Uint8Array): number;
    luaL_newstate(): Thread;
    luaL_requiref(thread: Thread, name: Uint8Array, open: Native, global: number): void;
  };
  lualib: Record<`luaopen_${'base' | 'coroutine' | 'debug' | 'math' | 'string' | 'table'}`, Native>;
}

export interface LuaString {
  bytes: Uint8Array;
  key: string | undefined;
}

const require = createRequire(import.meta.url);
export const { lua, lauxlib, lualib } = require('fengari') as Fengari;
const { TString } = require('fengari/src/lstring.js') as { TString: { prototype: object } };

export const bufferOf = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** Told the length of each new string, while a call is running. */
export const strings: { onNew: ((length: number) => void) | undefined } = { onNew: undefined };

// Fengari compares strings, and finds them in tables, by a key of unpadded hex digits. So "\1\35" and
// "\18\3" are one key, and a line feed sorts after "z". Padding the digits mends both.
Object.defineProperties(TString.prototype, {
  hash: {
    configurable: true,
    get(this: LuaString) {
      return (this.key ??= `|${bufferOf(this.bytes).toString('hex')}`);
    },
    set(this: LuaString) {
      this.key = undefined;
    },
  },
  realstring: {
    configurable: true,
    get(this: LuaString) {
      return this.bytes;
    },
    set(this: LuaString, bytes: Uint8Array) {
      this.bytes = bytes;
      strings.onNew?.(bytes.length);
    },
  },
});

// In a coroutine, Fengari's pcall fails to note that hooks were allowed, so a caught error switches them off
// for good, and both limits with them. Here the note is made the flag that every such call has.
const flags = require('fengari/src/lstate.js') as { CIST_OAH: number; CIST_YPCALL: number };
flags.CIST_OAH = flags.CIST_YPCALL;
