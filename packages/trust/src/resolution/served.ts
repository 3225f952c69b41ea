// A release's contents as definitions.
import {
  type Asset,
  BuildError,
  type BundleDefinition,
  type Checksum,
  type Definition,
  FetchError,
  type FetchRequest,
  type Place,
  type PrebuiltDefinition,
  queryKind,
  type RemoteSource,
  type RuleDefinition,
  type Task,
  tokens,
  treeFile,
  type Value,
} from '@formwork/core';
import { type Request, requestKey, type ShippedBundle, type Stored } from '../release/contents.js';
import { type Imported, open, releasesOf } from './imported.js';
import type { Pin } from '../acceptance/pins.js';
import { type Release, manifestPath, manifestOf } from '../release/release.js';
import { mirrorsOf, type ReleaseFiles } from '../transfer/release-files.js';

/** By `KIND ID`, as a query names them. */
export type Served = Map<string, Definition>;

const byQuery = (definitions: Definition[]): Served =>
  new Map(definitions.map((each) => [`${queryKind(each)} ${each.id}`, each]));

const located = (release: Release, id: string) => ({
  id,
  locate: () => release.locate('build', 'build_to_sign', 'modules', release.modules.indexOf(id)),
});

const shipped = 'distribution';
const shippedOrigin = (id: string) => ({ name: shipped, mirrors: [`distribution://${id}`] });

/** The one of `answers` that is for this request. Nothing is built in place of one that is missing. */
function answerTo<T extends Request>(
  release: Release,
  answers: readonly T[],
  request: Request,
  place?: Place,
): T {
  const [wanted, known] = [requestKey(request), answers.filter(({ id }) => id === request.id)];
  const found = known.find((each) => requestKey(each) === wanted);
  if (found) return found;
  throw new BuildError({
    message: `${release.id} has no prebuilt ${wanted}`,
    location: place?.(),
    details: known.slice(0, 10).map((each) => `it has ${requestKey(each)}`),
    hint: `To build it yourself, add the library's sources with -I DIR and --trust-local-package ${release.library}.`,
  });
}

/** A tree stays in its zip, which is fetched only when its bytes are needed. */
function shippedValue(files: ReleaseFiles, answer: Request & { value: Stored }): Value {
  const { verbatim, executable } = answer.value;
  const blob = files.offer(answer.value, requestKey(answer));
  return { kind: 'blob', blob, ...(verbatim && { verbatim }), ...(executable && { executable }) };
}

function prebuilt(
  release: Release,
  id: string,
  pinned?: { build: string; slots: object },
): PrebuiltDefinition {
  return {
    kind: 'prebuilt',
    ...located(release, id),
    slots: [...new Set(Object.keys(pinned?.slots ?? {}).map((key) => key.split(' ')[0]!))].sort(),
    ...(pinned && { buildNumber: pinned.build }),
    async get(task, slot, document) {
      const { contents, files } = await open(task, release);
      return shippedValue(files, answerTo(release, contents.objects, { id, slot, document }));
    },
    async verbatimPublics(task, slot, document) {
      const { contents } = await open(task, release);
      return answerTo(release, contents.objects, { id, slot, document }).publics?.verbatim ?? [];
    },
    async publics(task, slot, document) {
      const { contents, files } = await open(task, release);
      const { publics } = answerTo(release, contents.objects, { id, slot, document });
      if (!publics) return [];
      const blob = files.offer(publics.value, `what ${id} installs`);
      const tree = await task.build.host.get(tokens.valueShell).asTree(task, { kind: 'blob', blob });
      const executables = new Set(publics.executables);
      return tree.map((entry) =>
        entry.type === 'file' ? treeFile(entry.path, entry, executables.has(entry.path)) : entry,
      );
    },
  };
}

/** A rule's recorded answers. Its script is not shipped, so no code of the producer's runs here. */
function rule(release: Release, id: string): RuleDefinition {
  return {
    kind: 'rule',
    ...located(release, id),
    interactive: false,
    async post(task, { document, slot, place }) {
      const { contents, files } = await open(task, release);
      return shippedValue(files, answerTo(release, contents.posts, { id, slot, document }, place));
    },
  };
}

function bundle(release: Release, { id, assets: listed }: ShippedBundle): BundleDefinition {
  const origins = [shippedOrigin(id)];
  const assets = listed.map(({ path, value, size, checksum, mirrors = [] }): Asset => {
    if (value) return { origin: shipped, path, size: value.size, checksum: { sha256: value.sha256 } };
    const known = origins.find((origin) => origin.mirrors.join('\n') === mirrors.join('\n'));
    const origin = mirrors.length === 0 ? origins[0]! : (known ?? { name: `web-${origins.length}`, mirrors });
    if (!origins.includes(origin)) origins.push(origin);
    return { origin: origin.name, path, size, checksum: checksum as Checksum | undefined };
  });
  return { kind: 'bundle', ...located(release, id), bundle: { id, listing: { origins }, assets } };
}

/** The release's own files, which is how to copy it to another mirror. */
function filesBundle(release: Release, mirrors: string[]): BundleDefinition {
  const { id, assets = [] } = release.bundle;
  const listing = { origins: [{ name: release.library, mirrors }, shippedOrigin(release.bundleId)] };
  // A mirror has only the manifest of its newest release.
  const served = assets.map((asset) => ({
    ...asset,
    origin: asset.path === manifestPath ? shipped : release.library,
  }));
  return { kind: 'bundle', ...located(release, release.bundleId), bundle: { id, listing, assets: served } };
}

export function verifiedDefinitions({ release, contents, files, pin }: Imported): Served {
  return byQuery([
    ...Object.entries(pin.objects ?? {}).map(([id, pinned]) => prebuilt(release, id, pinned)),
    ...contents.posts.map(({ id }) => rule(release, id)),
    ...contents.bundles.map((each) => bundle(release, each)),
    filesBundle(release, files.mirrors),
  ]);
}

/** For listing and checking, with no question and no download. Getting any of their bytes verifies the release. */
export function listedDefinitions(release: Release, pin: Pin | undefined): Served {
  const bundles = Object.entries(pin?.bundles ?? {}).map(([id, digests]) =>
    bundle(release, { id, assets: Object.keys(digests).map((path) => ({ path })) }),
  );
  const pinned = [
    ...Object.entries(pin?.objects ?? {}).map(([id, object]) => prebuilt(release, id, object)),
    ...Object.keys(pin?.rules ?? {}).map((key) => rule(release, key.split(' ')[0]!)),
    ...bundles,
    filesBundle(release, mirrorsOf(release)),
  ];
  const named = new Set(pinned.map(({ id }) => id));
  return byQuery([
    ...pinned,
    ...release.modules.filter((id) => !named.has(id)).map((id) => prebuilt(release, id)),
  ]);
}

/** Answers the fetch hook for `distribution://BUNDLE`. */
export async function shippedAsset(
  { mirror, path }: FetchRequest,
  task: Task,
): Promise<RemoteSource | undefined> {
  const id = mirror.slice(mirror.indexOf('//') + 2);
  const release = (await releasesOf(task)).get(id.split(/[.@]/, 1)[0]!);
  if (!release) return undefined;
  const { contents, files } = await open(task, release);
  const value = contents.bundles
    .find((each) => each.id === id)
    ?.assets.find((each) => each.path === path)?.value;
  // The store is asked before any mirror, so this is what brings the bytes.
  const blob =
    id === release.bundleId && path === manifestPath
      ? await task.build.store.putBytes(manifestOf(release.distribution, release.bundle))
      : value && files.offer(value, `${id} ${path}`);
  return {
    kind: 'remote',
    label: `${path} from ${release.id}`,
    // What lies behind it is refused under --offline in its turn.
    offline: true,
    async open() {
      if (!blob) throw new FetchError('the producer did not ship this asset', 'missing');
      return { body: task.build.store.stream(blob), size: blob.size };
    },
  };
}
