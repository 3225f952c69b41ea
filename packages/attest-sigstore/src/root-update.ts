import { readFileSync, rmSync } from 'node:fs';
import { setDefaultAutoSelectFamilyAttemptTimeout } from 'node:net';
import { join, resolve } from 'node:path';
import {
  BuildError,
  type CommandContext,
  errorMessage,
  type Settings,
  sha256,
  statIfAny,
  UsageError,
  writeAtomically,
} from '@formwork/core';
import type { SigstoreOptions } from './options.js';
import {
  parsePrivateRoots,
  parseRoots,
  storedPrivateRoot,
  publicRepository,
  rootDirectory,
  seeds,
  storedRoot,
} from './trusted-root.js';

type Options = { mirror?: string; 'tuf-root'?: string; file?: string; reset?: boolean; private?: boolean };

export async function run(
  { engine, options, terminal }: CommandContext,
  configured: SigstoreOptions,
): Promise<void> {
  const { settings } = engine;
  const { mirror, 'tuf-root': tufRoot, file, reset, private: isPrivate } = options as Options;
  if ([mirror ?? tufRoot, file, reset].filter((each) => each !== undefined).length > 1) {
    throw new UsageError({ message: 'give only one of --mirror, --file and --reset' });
  }
  if (isPrivate && file === undefined && !reset) {
    throw new UsageError({
      message: '--private needs --file or --reset',
      hint: '`gh attestation trusted-root` writes the file.',
    });
  }
  const stored = (isPrivate ? storedPrivateRoot : storedRoot)(settings);
  if (isPrivate && reset) {
    rmSync(stored, { force: true });
    return terminal.write(
      terminal.json ? '{"sha256":null}\n' : 'there is now no root for private repositories\n',
    );
  }
  const read = (name: string) => {
    const path = resolve(settings.projectDirectory, name);
    if (statIfAny(path)?.isFile()) return readFileSync(path);
    throw new BuildError({ message: `there is no file ${name}` });
  };
  const bytes = reset
    ? seeds().trustedRoot
    : file === undefined
      ? await download(
          settings,
          mirror ?? publicRepository,
          tufRoot === undefined ? seeds().tufRoot : read(tufRoot),
        )
      : read(file);
  const roots = (isPrivate ? parsePrivateRoots : parseRoots)(file ?? 'the downloaded file', bytes);
  if (reset) rmSync(stored, { force: true });
  else writeAtomically(stored, bytes);

  const named = isPrivate ? configured.privateRoot : configured.trustedRoot;
  if (named) {
    const message = `this project's configuration names ${named} as the trusted root, and that comes first`;
    engine.emit({ type: 'warning', diagnostic: { message } });
  }
  const result = {
    sha256: sha256(bytes),
    authorities: roots.flatMap((root) => root.certificateAuthorities).length,
    logs: roots.flatMap((root) => root.tlogs).length,
  };
  const line = `the trusted root${isPrivate ? ' for private repositories' : ''} is now ${result.sha256} (certificate authorities: ${result.authorities}, logs: ${result.logs})`;
  await terminal.write(`${terminal.json ? JSON.stringify(result) : line}\n`);
}

/** By The Update Framework, which checks signatures, expiry and rollback from `tufRoot` on. */
async function download(settings: Settings, mirror: string, tufRoot: Buffer): Promise<Buffer> {
  if (!/^https?:\/\//i.test(mirror) || !URL.canParse(mirror))
    throw new UsageError({ message: '--mirror takes an http:// or https:// address' });
  if (settings.offline) {
    throw new BuildError({
      message: 'the trusted root cannot be updated under --offline',
      hint: 'Supply one with --file FILE.',
    });
  }
  // The client prefers the root that it has cached, so each starting root gets a cache of its own.
  const cachePath = join(rootDirectory(settings), 'tuf', sha256(tufRoot).slice(0, 16));
  const rootPath = join(cachePath, 'first-root.json');
  writeAtomically(rootPath, tufRoot);
  // The client takes no socket options, and Node would drop each address but the last after 250 ms.
  setDefaultAutoSelectFamilyAttemptTimeout(2500);
  try {
    const { initTUF } = await import('@sigstore/tuf');
    const client = await initTUF({ mirrorURL: mirror.replace(/\/+$/, ''), cachePath, rootPath });
    return Buffer.from(await client.getTarget('trusted_root.json'));
  } catch (error) {
    throw new BuildError({
      message: `the trusted root was not updated from ${new URL(mirror).origin}: ${errorMessage(error)}`,
      hint: "The one in use is unchanged. A repository that is no copy of Sigstore's needs --tuf-root.",
    });
  }
}
