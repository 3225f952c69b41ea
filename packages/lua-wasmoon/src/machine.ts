// Wasmoon's build of Lua 5.4, instantiated without Wasmoon's JavaScript. That starts in a fraction of the
// time, gives Lua no file system, environment or clock, and lets us refuse to grow its memory.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

type Native = (...args: number[]) => number;

interface Exports {
  memory: { buffer: ArrayBuffer; grow(pages: number): number };
  __indirect_function_table: {
    get(index: number): Native;
    set(index: number, value: unknown): void;
    grow(by: number): number;
  };
}

type Functions = Record<
  | `luaopen_${'base' | 'coroutine' | 'debug' | 'math' | 'string' | 'table'}`
  | `lua_${'error' | 'pcallk' | 'pushcclosure' | 'pushlstring' | 'pushvalue' | 'setglobal' | 'settop' | 'tolstring'}`
  | `lua_${'isyieldable' | 'sethook' | 'yieldk'}`
  | `luaL_${'loadbufferx' | 'newstate'}`
  | 'malloc'
  | 'free'
  | 'setThrew'
  | 'stackSave'
  | 'stackRestore'
  | 'emscripten_stack_init'
  | '__wasm_call_ctors',
  Native
>;

// Node's type declarations leave WebAssembly out.
declare const WebAssembly: {
  Module: { new (bytes: Uint8Array): object; imports(module: object): { module: string; name: string }[] };
  Instance: new (module: object, imports: object) => { exports: unknown };
};

const page = 65536;
const longJump = Symbol('longjmp');
let compiled: object | undefined;

/** The types of Lua's callbacks: (i32) -> i32 and (i32, i32) -> nothing. */
const signatures = { function: [1, 0x7f, 1, 0x7f], hook: [2, 0x7f, 0x7f, 0] };

/** A module that exports its one import. Only such a function can go in a table. */
const adapter = (kind: keyof typeof signatures) =>
  Uint8Array.from([
    ...[0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    ...[1, 6, 1, 0x60, ...signatures[kind]],
    ...[2, 7, 1, 1, 0x6d, 1, 0x66, 0, 0],
    ...[7, 5, 1, 1, 0x66, 0, 0],
  ]);

/**
 * Node 20 starts to optimize Lua's interpreter after a millisecond's work, which takes more processor time
 * than most rules do in all. A module takes its budget as it is made. The flag is then put back, since
 * V8 refuses cached code while any flag is changed.
 */
function optimizingLate<T>(compile: () => T): T {
  if (!process.versions.node.startsWith('20.')) return compile();
  const { setFlagsFromString } = process.getBuiltinModule('node:v8');
  setFlagsFromString('--wasm-tiering-budget=300000000');
  try {
    return compile();
  } finally {
    setFlagsFromString('--wasm-tiering-budget=1800000');
  }
}

export class Machine {
  readonly c: Exports & Functions;

  constructor(private readonly memoryLimit: number) {
    compiled ??= optimizingLate(
      () =>
        new WebAssembly.Module(
          readFileSync(createRequire(import.meta.url).resolve('wasmoon/dist/glue.wasm')),
        ),
    );
    const provided: Record<string, (...args: number[]) => unknown> = {
      // Lua raises errors with longjmp, which Emscripten builds from an exception and this trampoline.
      invoke_vii: (index, a, b) => {
        const stack = this.c.stackSave();
        try {
          this.c.__indirect_function_table.get(index)(a, b);
        } catch (error) {
          if (error !== longJump) throw error;
          this.c.stackRestore(stack);
          this.c.setThrew(1, 0);
        }
      },
      _emscripten_throw_longjmp: () => {
        throw longJump;
      },
      emscripten_resize_heap: (size) => this.grow(size >>> 0),
      // Lua seeds its hashes and its sort from the time.
      _emscripten_get_now_is_monotonic: () => 1,
      emscripten_date_now: () => 0,
      environ_sizes_get: () => 0,
      environ_get: () => 0,
    };
    const imports: Record<string, typeof provided> = {};
    for (const { module, name } of WebAssembly.Module.imports(compiled)) {
      (imports[module] ??= {})[name] =
        provided[name] ??
        (() => {
          throw new Error(`Lua called ${name}, which it is not given`);
        });
    }
    this.c = new WebAssembly.Instance(compiled, imports).exports as Exports & Functions;
    this.c.emscripten_stack_init();
    this.c.__wasm_call_ctors();
  }

  private grow(wanted: number): boolean {
    const { memory } = this.c;
    if (wanted > this.memoryLimit) return false;
    const size = Math.min(this.memoryLimit, Math.max(wanted, memory.buffer.byteLength * 1.5));
    memory.grow(Math.ceil((size - memory.buffer.byteLength) / page));
    return true;
  }

  /** Good only until the next call into Lua, which may move the memory. */
  view(pointer: number, length: number): Buffer {
    return Buffer.from(this.c.memory.buffer, pointer, length);
  }

  /** A copy for the caller to free, with a NUL after it; 0 if there is no room. */
  allocate(bytes: Uint8Array): number {
    const pointer = this.c.malloc(bytes.length + 1);
    if (pointer === 0) return 0;
    const view = this.view(pointer, bytes.length + 1);
    view.set(bytes);
    view[bytes.length] = 0;
    return pointer;
  }

  /** A C function pointer. */
  pointerTo(f: (state: number) => number | void, kind: keyof typeof signatures = 'function'): number {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(adapter(kind)), { m: { f } });
    const index = this.c.__indirect_function_table.grow(1);
    this.c.__indirect_function_table.set(index, (exports as { f: unknown }).f);
    return index;
  }
}
