import { capitalizeAbi, didYouMean, type Settings, UsageError } from '@formwork/core';
import { type Configuration, modes } from '@formwork/target-kit';

/** Those that the specification names for the systems that Formwork's kinds can build for. */
const abis = [
  ...['arm32v7', 'arm64', 'x86', 'x86_64'].map((machine) => `Linux_${machine}`),
  ...['arm64', 'x86', 'x86_64'].map((machine) => `Windows_${machine}`),
  ...['arm64', 'x86_64'].map((machine) => `Darwin_${machine}`),
];

export const knownAbis = ({ platform }: Settings) => [...new Set([platform.abi, ...abis])];

function oneOf<T extends string>(what: string, typed: string, known: readonly T[]): T {
  if (known.includes(typed as T)) return typed as T;
  throw new UsageError({
    message: `there is no ${what} \`${typed}\``,
    hint: didYouMean(typed, known) ?? `Use one of: ${known.join(', ')}.`,
  });
}

/** What `--mode` and `--target-abi` ask for. */
export function chosenConfiguration(settings: Settings): Configuration {
  const { mode = 'debug', targetAbi = settings.platform.abi } = settings;
  return {
    mode: oneOf('mode', mode, modes),
    abi: oneOf('target ABI', capitalizeAbi(targetAbi), knownAbis(settings)),
  };
}
