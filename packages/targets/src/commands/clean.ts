import { join } from 'node:path';
import { BuildError, type CommandContext, listSome, tokens } from '@formwork/core';

/** It needs no formwork.lua, so a broken one does not stand in its way. */
export async function cleanCommand({ build, engine, terminal }: CommandContext): Promise<void> {
  const shell = engine.host.get(tokens.valueShell);
  if (!shell.withdraw) {
    throw new BuildError({
      message: 'no plugin keeps a record of what is in out',
      hint: 'Use the forms plugin, or remove out yourself.',
    });
  }
  const { removed, kept } = await build((task) =>
    shell.withdraw!(task, join(engine.settings.projectDirectory, 'out')),
  );
  if (terminal.json) await terminal.write(`${JSON.stringify({ type: 'cleaned', removed, kept })}\n`);
  const left = (reason: string, why: string) => {
    const paths = kept.filter((each) => each.reason === reason).map(({ path }) => `out/${path}`);
    return paths.length > 0 ? [`kept, as ${why}: ${listSome(paths)}`] : [];
  };
  const lines = [
    `removed ${removed.length} file${removed.length === 1 ? '' : 's'} from out`,
    ...left('edited', 'edited since the build'),
    ...left('not-created', 'not made by a build'),
  ];
  engine.emit({ type: 'log', level: 'info', message: lines.join('\n') });
}
