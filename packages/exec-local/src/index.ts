import { hostPrograms, meetsConstraints, type PluginFactory } from '@formwork/core';

const execLocal: PluginFactory = () => ({
  name: 'exec-local',
  repeatable: true,
  apply(host) {
    // Last, so that any other executor that wants the action gets it.
    host.hooks.execute.tapPromise({ name: 'exec-local', stage: 100, parcels: true }, async (action, task) => {
      if (!meetsConstraints(task.build, action)) return undefined;
      const { programs, identity } = await hostPrograms(task, action);
      return {
        executor: 'exec-local',
        identity: { 'execution ABI': host.settings.platform.abi, ...identity },
        programs,
        subdirectories: true,
        takesTurns: true,
        pipes: process.platform !== 'win32',
        run: async (ready, context) => (await import('./local-run.js')).runLocally(ready, context, programs),
      };
    });
  },
});
export default execLocal;
