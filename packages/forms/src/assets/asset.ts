import {
  AssetList,
  type Asset,
  type BlobRef,
  BuildError,
  type BundleDefinition,
  download,
  filesOf,
  isBuildError,
  LostBlob,
  originOf,
  type RemoteSource,
  type Source,
  type Task,
  traceKey,
  treeFile,
  withoutSecrets,
} from '@formwork/core';
import { digestOf, type Pin, pinOf, trueChecksum } from './checksum.js';
import { isInvalidated } from './invalidation.js';
import { readLocalAsset } from './local-asset.js';

/** Gets one asset's bytes into the store: from a local mirror, else the store itself, else a remote mirror. */
export class AssetFetch {
  private readonly asset: Asset;
  private readonly pin: Pin;
  private readonly size: number | undefined;
  private readonly origin: { name: string; mirrors: string[] } | undefined;
  /** What each mirror did. */
  private readonly tried: string[] = [];

  constructor(
    private readonly task: Task,
    private readonly definition: BundleDefinition,
    private readonly index: number,
    private readonly path: string,
  ) {
    this.asset = AssetList.of(definition.bundle).at(index);
    this.pin = pinOf(this.asset.checksum);
    this.size = typeof this.asset.size === 'number' ? this.asset.size : undefined;
    this.origin = originOf(definition.bundle, this.asset);
  }

  async run(): Promise<BlobRef> {
    const { task, path } = this;
    const invalidated = isInvalidated(task, this.origin?.name, path);
    const gone: string[] = [];
    const remotes: RemoteSource[] = [];
    for (const mirror of this.origin?.mirrors ?? []) {
      const source = await this.sourceAt(mirror);
      if (source?.kind === 'remote') remotes.push(source);
      if (source?.kind !== 'local') continue;
      const blob = await readLocalAsset(task, {
        file: source.path,
        path,
        invalidated,
        place: () => this.locate('path'),
      });
      if (blob) return this.accept(blob, source.path);
      this.tried.push(`${source.path}: no such file`);
      gone.push(source.path);
    }
    const blob =
      (invalidated ? undefined : await this.fromStore()) ??
      (await this.fromRemotes(remotes)) ??
      (await this.fromStore());
    if (blob && remotes.length === 0 && gone.length > 0) this.warnGone(gone);
    if (blob) return blob;
    // The rule that wrote these bytes was passed over, and they have since been collected. It must run again.
    const isRulesOwn = this.origin?.mirrors.some((mirror) => mirror.startsWith('selfasset://'));
    if (isRulesOwn && task.build.lost.size === 0)
      throw new LostBlob({ sha256: this.pin.digest ?? '', size: this.size ?? 0 });
    const offline = task.build.settings.offline && remotes.length > 0;
    throw new BuildError({
      message: `the asset ${path} of ${this.definition.id} cannot be had from any mirror`,
      location: this.locate('path'),
      details: this.tried,
      hint: offline
        ? 'Build once without --offline, and the store will have it.'
        : 'Check the path and the mirrors. If a download has rightly changed, set its size and checksum to "fill-me-in" and use --autofix.',
    });
  }

  /** The bytes are right, but this build works only thanks to its store. */
  private warnGone(files: readonly string[]): void {
    this.task.warn({
      message: `the asset ${this.path} of ${this.definition.id} is gone, so the store's copy is used`,
      location: this.locate('path'),
      details: files.map((file) => `${file}: no such file`),
      hint: 'A build with an empty store will fail. Restore the file, or remove the asset.',
    });
  }

  private locate(...field: string[]) {
    return this.definition.locate(['assets', this.index, ...field]);
  }

  private async sourceAt(mirror: string): Promise<Source | undefined> {
    const { task, path, origin } = this;
    // A rule has put these bytes into the store.
    if (mirror.startsWith('selfasset://')) return undefined;
    try {
      const source = await task.build.host.hooks.fetch.promise(
        { mirror, path: path === '.' ? '' : path },
        task,
      );
      if (!source) this.tried.push(`${withoutSecrets(mirror)}: no plugin reads this kind of mirror`);
      return source;
    } catch (error) {
      if (!isBuildError(error)) throw error;
      const at = [
        'listing',
        'origins',
        this.definition.bundle.listing!.origins!.indexOf(origin!),
        'mirrors',
        origin!.mirrors.indexOf(mirror),
      ];
      throw new BuildError(
        error.diagnostics.map((each) => ({ ...each, location: each.location ?? this.definition.locate(at) })),
      );
    }
  }

  /** Where the store's own name for the bytes cannot be told from the bundle, a trace has it. */
  private get aliasKey(): string | undefined {
    const { algorithm, digest } = this.pin;
    return digest && (algorithm !== 'sha256' || this.size === undefined)
      ? traceKey('asset 1', algorithm, digest)
      : undefined;
  }

  private async fromStore(): Promise<BlobRef | undefined> {
    const { store, traces } = this.task.build;
    const { aliasKey, pin, size } = this;
    if (pin.digest === undefined) return undefined;
    const [known] = aliasKey
      ? filesOf((await traces.read(aliasKey))?.tree ?? [])
      : [{ sha256: pin.digest, size: size! }];
    const blob = known && { sha256: known.sha256, size: known.size };
    return blob && (await store.obtainable(blob)) ? this.accept(blob, 'the stored file') : undefined;
  }

  private async fromRemotes(remotes: readonly RemoteSource[]): Promise<BlobRef | undefined> {
    const { build } = this.task;
    const { algorithm, digest } = this.pin;
    if (remotes.length === 0) return undefined;
    if (digest === undefined) this.requireAutofix(`the asset ${this.path} has no checksum yet`);
    if (algorithm === 'sha1') {
      throw new BuildError({
        message: `the asset ${this.path} has only a SHA-1 checksum, which is too weak for a download`,
        location: this.locate('checksum'),
        hint: 'Add "sha256": "fill-me-in" and use --autofix.',
      });
    }
    const wrong = (found: string, size: number) =>
      `it sent ${size} bytes with the ${algorithm} ${found}, not the pinned ${digest}`;
    for (const source of remotes) {
      if (build.settings.offline && !source.offline) {
        this.tried.push(`${source.label}: not tried, because of --offline`);
        continue;
      }
      const got = await download(build, source, {
        size: build.settings.autofix && this.definition.fix ? undefined : this.size,
        refusal: ({ sha256, size }) =>
          digest && algorithm === 'sha256' && sha256 !== digest ? wrong(sha256, size) : undefined,
        isPinned: digest
          ? async (blob) => (await digestOf(build.store, blob, algorithm)) === digest
          : undefined,
      });
      const found = typeof got === 'string' ? '' : await digestOf(build.store, got, algorithm);
      // Even --autofix does not move a pin to whatever a server sends.
      if (typeof got !== 'string' && found === (digest ?? found)) return this.accept(got, source.label);
      this.tried.push(`${source.label}: ${typeof got === 'string' ? got : wrong(found, got.size)}`);
    }
    return undefined;
  }

  private requireAutofix(
    message: string,
    details?: string[],
    field = ['checksum', this.pin.algorithm],
  ): void {
    if (this.task.build.settings.autofix && this.definition.fix) return;
    throw new BuildError({
      message,
      details,
      location: this.locate(...field),
      hint: this.definition.fix
        ? 'If the file is as it should be, run with --autofix (-a) before the command to pin it.'
        : 'This bundle is not in a values file of your own, so --autofix cannot edit it. Restore the file, or build again if it changed during the build.',
    });
  }

  /** Checks the bytes against the pin, or with --autofix moves the pin. */
  private async accept(blob: BlobRef, from: string): Promise<BlobRef> {
    const { build } = this.task;
    const { pin, size, asset, definition, aliasKey } = this;
    const found = await digestOf(build.store, blob, pin.algorithm);
    if (pin.digest === undefined)
      this.requireAutofix(`the asset ${this.path} has no checksum yet`, [
        `${from} has the ${pin.algorithm} ${found}`,
      ]);
    else if (found !== pin.digest) {
      this.requireAutofix(`${from} does not match its pinned checksum`, [
        `pinned: ${pin.digest}`,
        `found:  ${found}`,
      ]);
    } else if (size !== undefined && size !== blob.size) {
      this.requireAutofix(`${from} has ${blob.size} bytes, not ${size}`, undefined, ['size']);
    } else if (aliasKey)
      await build.traces.remember(aliasKey, async () => ({ tree: [treeFile('asset', blob)] }));

    if (build.settings.autofix && definition.fix && (found !== pin.digest || size !== blob.size)) {
      definition.fix(this.index, blob.size, await trueChecksum(build.store, blob, asset.checksum));
      // It succeeded only by changing the pin, so with the old pin it must not count as done.
      this.task.unrepeatable();
      build.emit({ type: 'autofix', file: definition.file ?? '', asset: this.path });
    } else if (size === undefined && definition.fix) {
      // A later --autofix must come here again, to fill the size in.
      this.task.unrepeatable();
    }
    return blob;
  }
}
