import { isBuildError, settleAll } from '@formwork/core';
import { type Dependency, pathArgument, type ProjectFile } from '@formwork/target-kit';
import { commandsAspect, type SourceCommands } from '../kinds/source-commands.js';
import { objectPath } from '../steps/compile.js';

/** A mistake in a target is told when that target is built, and does not keep the others from building. */
async function commandsOf(target: Dependency): Promise<SourceCommands> {
  try {
    return (await target.aspect<SourceCommands>(commandsAspect)) ?? [];
  } catch (error) {
    if (isBuildError(error)) return [];
    throw error;
  }
}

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
