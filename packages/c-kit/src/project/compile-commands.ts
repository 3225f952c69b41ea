import { settleAll } from '@formwork/core';
import { type Dependency, pathArgument, type ProjectFile } from '@formwork/target-kit';
import { commandsAspect, type SourceCommands } from '../kinds/source-commands.js';
import { objectPath } from '../steps/compile.js';

const commandsOf = async (target: Dependency) => (await target.aspect<SourceCommands>(commandsAspect)) ?? [];

/** Clang's JSON compilation database, with an entry on each line. */
export const compileCommands: ProjectFile = {
  name: 'compile_commands.json',
  async content(task, targets) {
    const directory = task.build.settings.projectDirectory;
    const entries = (await settleAll(targets.map(commandsOf))).flat().flatMap((each) =>
      each.sources.map((file) => {
        const output = objectPath(each, file);
        return JSON.stringify({
          directory,
          file,
          output,
          arguments: [...each.command, '-c', pathArgument(file), '-o', output],
        });
      }),
    );
    return entries.length > 0 ? `[\n${entries.join(',\n')}\n]\n` : undefined;
  },
};
