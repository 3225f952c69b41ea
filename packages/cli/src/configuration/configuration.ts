import { dirname, resolve } from 'node:path';
import { type JsonPath, type Location, type Observer, UsageError } from '@formwork/core';

export const configurationName = 'formwork.config.jsonc';

export interface PluginSetting {
  options?: Record<string, unknown>;
  before?: string;
  after?: string;
}

/** The content of the file, as assets/cli/formwork.config.schema.json describes it. */
export interface ConfigurationData {
  plugins?: Record<string, boolean | PluginSetting>;
  includes?: string[];
  cells?: Record<string, string>;
  jobs?: number;
  passEnv?: string[];
  luaRuntime?: string;
}

export interface Configuration extends ConfigurationData {
  /** Where its relative paths start. */
  directory: string;
  /** The place of a value or its key, or else of the nearest thing around it that the file has. */
  locate(path: JsonPath, part?: 'key'): Location | undefined;
}

export const noConfiguration = (): Configuration => ({ directory: resolve(), locate: () => undefined });

export async function readConfiguration(
  option: string | undefined,
  premises: Observer,
): Promise<Configuration> {
  const named = option ?? (premises.variable('FORMWORK_CONFIG') || undefined);
  const file = resolve(named ?? configurationName);
  const bytes = premises.readFile(file);
  if (bytes) {
    const { parseConfiguration } = await import('./configuration-file.js');
    return { ...parseConfiguration(file, bytes), directory: dirname(file) };
  }
  if (named === undefined) return noConfiguration();
  throw new UsageError({
    message: `there is no configuration file ${named}`,
    hint: `It is named by ${option ? '--config' : 'FORMWORK_CONFIG'}, and a relative path starts in the project directory.`,
  });
}
