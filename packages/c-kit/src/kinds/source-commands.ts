import { isBuildError, settleAll } from '@formwork/core';
import { distinct } from '../toolchain/words.js';
import { type Context, languageOf } from './fields.js';
import { compileFlags, compilerField, toolOf } from './flags.js';
import { objectsOf } from './objects.js';
import { ownUsage } from './usage.js';

/** For each language, how a target's sources are compiled. Generated ones are left out, so that nothing is built. */
export type SourceCommands = { command: string[]; objects: string; sources: string[] }[];

export const commandsAspect = 'c.commands';

/** A mistake in a target is told when that target is built, and does not keep the others from building. */
export function sourceCommands(context: Context): Promise<SourceCommands> {
  return commandsOf(context).catch((error: unknown) => {
    if (isBuildError(error)) return [];
    throw error;
  });
}

async function commandsOf(context: Context): Promise<SourceCommands> {
  const usage = await ownUsage(context);
  const paths = context.sources('sources').flatMap(({ path, notFile }) => (notFile ? [] : path));
  return settleAll(
    distinct(paths.flatMap((path) => languageOf(path) ?? [])).map(async (language) => ({
      command: [
        ...toolOf(context, compilerField(language)),
        ...(await compileFlags(context, usage, language)),
      ],
      objects: objectsOf(context),
      sources: paths.filter((path) => languageOf(path) === language),
    })),
  );
}
