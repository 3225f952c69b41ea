/**
 * A Lua 5.3 or 5.4 interpreter, offered by a plugin under `tokens.luaRuntime`. It only carries bytes between
 * the host and one trusted program; the sandbox, the libraries and the time limit are that program's and its host's.
 */
export interface LuaRuntime {
  name: string;
  /** It honours `shouldPause`. Otherwise the time limit goes by the wall clock, and cannot name a line. */
  pauses?: boolean;
  /** Runs `options.program` in a new state. A program that fails is an error. */
  open(options: LuaOptions): Promise<LuaState>;
}

export interface LuaOptions {
  /**
   * Lua source. It sees the base, coroutine, debug, math, string and table libraries. It is given
   * `host` as its argument, and returns the function that `LuaState.call` calls.
   */
  program: Uint8Array;
  /** In Lua, a function from a string to a string. It does not throw, and does not call back into the state. */
  host(request: Buffer): Uint8Array;
  /** Bytes that live Lua values may take, roughly. Past it, Lua raises `not enough memory`, or the call throws it. */
  memoryLimit: number;
  /** To be asked every thousand instructions or so. On true, the running coroutine yields no values, if it can. */
  shouldPause?(): boolean;
}

/** It holds nothing but memory, and shares none: a caller may abandon it at any point, even within a call. */
export interface LuaState {
  /** Calls the program's function with a string, and returns its string. A Lua error is thrown with its message. */
  call(request: Uint8Array): Buffer;
}
