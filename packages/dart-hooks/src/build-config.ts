import { type CommandContext, didYouMean, UsageError } from '@formwork/core';

const architectures: Readonly<Record<string, readonly string[]>> = {
  android: ['arm', 'arm64', 'ia32', 'x64', 'riscv64'],
  fuchsia: ['arm64', 'x64'],
  ios: ['arm', 'arm64', 'x64'],
  linux: ['arm', 'arm64', 'ia32', 'riscv32', 'riscv64', 'x64'],
  macos: ['arm64', 'x64'],
  windows: ['arm64', 'ia32', 'x64'],
};

export const targets = Object.entries(architectures).flatMap(([os, all]) =>
  all.map((each) => `${os}_${each}`),
);
export const linkModes = ['dynamic', 'static', 'prefer-dynamic', 'prefer-static'];

/** What build_config.yaml says to every package alike. */
export type BuildConfig = {
  dry_run: boolean;
  link_mode_preference: string;
  target_os: string;
  target_architecture?: string;
  build_mode?: string;
  target_ios_sdk?: string;
  target_android_ndk_api?: number;
};

/** `linux_x64`, or `linux` for a dry run. */
export function targetOf({ target_os: os, target_architecture: architecture }: BuildConfig): string {
  return architecture ? `${os}_${architecture}` : os;
}

function choose(option: string, word: unknown, choices: readonly string[]): string {
  if (word === undefined) return choices[0]!;
  if (typeof word === 'string' && choices.includes(word)) return word;
  throw new UsageError({
    message: `\`${String(word)}\` is not a value of --${option}`,
    hint: [didYouMean(String(word), choices) ?? [], `Use one of: ${choices.join(', ')}.`].flat().join(' '),
  });
}

function hostTarget(): string {
  const os = { darwin: 'macos', win32: 'windows' }[process.platform as string] ?? process.platform;
  return `${os}_${process.arch}`;
}

/** One config for each target on the command line. */
export function buildConfigs(options: CommandContext['options']): BuildConfig[] {
  const dry = options['dry-run'] === true;
  const linkMode = choose('link-mode', options['link-mode'], linkModes);
  const buildMode = choose('build-mode', options['build-mode'], ['release', 'debug']);
  const sdk = choose('ios-sdk', options['ios-sdk'], ['iphoneos', 'iphonesimulator']);
  const level = String(options['android-ndk-api'] ?? 21);
  if (!/^[1-9]\d{0,3}$/.test(level)) {
    throw new UsageError({
      message: `\`${level}\` is not an Android API level`,
      hint: 'Give a number, such as 30.',
    });
  }
  const configs = ((options.target as string[] | undefined) ?? [hostTarget()]).map((word): BuildConfig => {
    const [os = '', architecture = ''] = choose(
      'target',
      word,
      dry ? [...targets, ...Object.keys(architectures)] : targets,
    ).split('_');
    const config = { dry_run: dry, link_mode_preference: linkMode, target_os: os };
    // Dart's own library, native_assets_cli, throws if a dry run names an architecture or a build mode.
    if (dry) return config;
    return {
      ...config,
      target_architecture: architecture,
      build_mode: buildMode,
      ...(os === 'ios' && { target_ios_sdk: sdk }),
      ...(os === 'android' && { target_android_ndk_api: Number(level) }),
    };
  });
  return [...new Map(configs.map((config) => [targetOf(config), config])).values()];
}
