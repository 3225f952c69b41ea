import { type LuaRuntime, type PluginFactory, tokens } from '@formwork/core';

export const runtime: LuaRuntime = {
  name: 'wasmoon',
  pauses: true,
  open: async (options) => (await import('./state.js')).openState(options),
};

const plugin: PluginFactory = () => ({
  name: 'lua-wasmoon',
  repeatable: true,
  apply: (host) => host.provide(tokens.luaRuntime, runtime),
});
export default plugin;
