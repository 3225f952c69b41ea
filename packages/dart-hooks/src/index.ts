import { type PluginFactory, tokens } from '@formwork/core';
import { type Options, optionsSchema } from './options.js';

export type { Options };

const plugin: PluginFactory<Options> = (options = {}) => ({
  name: 'dart-hooks',
  repeatable: true,
  apply(host) {
    host.provide(tokens.command, {
      name: 'native-assets',
      summary: 'Run Dart build hooks, and write .dart_tool/native_assets.yaml',
      usage: '[--target OS_ARCH] [--link-mode MODE] [--build-mode MODE] [--dry-run]',
      options: {
        target: {
          value: 'OS_ARCH',
          multiple: true,
          description: 'Such as linux_x64; by default this machine',
        },
        'link-mode': {
          value: 'MODE',
          description: 'dynamic (the default), static, prefer-dynamic or prefer-static',
        },
        'build-mode': { value: 'MODE', description: 'release (the default) or debug' },
        'dry-run': { description: 'List the assets of the target OS without building them' },
        'ios-sdk': { value: 'SDK', description: 'iphoneos (the default) or iphonesimulator' },
        'android-ndk-api': { value: 'LEVEL', description: 'The lowest Android API level; 21 by default' },
        cc: { value: 'PROGRAM', description: 'The C compiler that hooks should use' },
        ar: { value: 'PROGRAM', description: 'The archiver that hooks should use' },
        ld: { value: 'PROGRAM', description: 'The linker that hooks should use' },
        'hook-command': { value: 'COMMAND', description: 'What runs a hook; by default `dart build.dart`' },
        rerun: { description: 'Run every hook, even if nothing that it listed has changed' },
      },
      arity: [0, 0],
      repeatable: true,
      run: async (context) => (await import('./native-assets.js')).nativeAssets(context, options),
    });
  },
});

plugin.optionsSchema = optionsSchema;
export default plugin;
