// A part's trace store: which request each value answers, and where the value lies in the part's zip.
import { BuildError, canonicalJson, type JsonObject, normalizeSubpath } from '@formwork/core';
import { reliedOn } from './license.js';
import { fileOf, type Release, requireOwn, traceTag } from './release.js';
import {
  conformBytes,
  count,
  digest,
  formatVersion,
  type Infer,
  isRecord,
  list,
  matching,
  object,
  optional,
  record,
  text,
  when,
} from './shape.js';

const flag = optional(when<true>((value) => value === true, 'true'));
const stored = record({
  file: text,
  offset: count,
  size: count,
  sha256: digest,
  // As on a `Value`. A zip says these of its own entries, but a single file has nowhere to.
  verbatim: flag,
  executable: flag,
});
const path = when<string>(
  (value) => typeof value === 'string' && normalizeSubpath(value) !== undefined,
  'a relative path',
);
const slot = matching(/^[A-Z][\w.]*$/, 'a slot');
const document = when<JsonObject>(isRecord, 'an object');
const contentsShape = record({
  version: formatVersion(1),
  id: text,
  objects: list(
    record({
      id: text,
      slot,
      document,
      build: matching(/^bn-[A-Za-z\d-]+$/, 'build metadata'),
      value: stored,
      /** A zip of what its public precommands install, and the modes that a zip leaves out. */
      publics: optional(record({ value: stored, executables: list(text), verbatim: optional(list(text)) })),
    }),
  ),
  /** What rules answered. */
  posts: list(record({ id: text, slot: optional(slot), document, value: stored })),
  bundles: list(
    record({
      id: text,
      // An asset that is not shipped keeps its own checksum and its mirrors on the web.
      assets: list(
        record({
          path,
          value: optional(stored),
          size: optional(count),
          checksum: optional(object),
          mirrors: optional(list(matching(/^https?:\/\//i, 'a web address'))),
        }),
      ),
    }),
  ),
  /** The distributions that the build drew on. */
  uses: list(record({ id: text, license: text })),
});

/** Bytes at an offset of one of the release's files. */
export type Stored = Infer<typeof stored>;
export type Contents = Infer<typeof contentsShape>;
export type ShippedBundle = Contents['bundles'][number];

export const readableTraces = ({ distribution }: Release) =>
  distribution.build.build_to_sign.traces.filter(({ tag }) => tag === traceTag).map((trace) => trace.path);

export interface Request {
  id: string;
  slot?: string | undefined;
  document: JsonObject;
}

/** `ID SLOT DOCUMENT`, without the parts that are empty. */
export function requestKey({ id, slot, document }: Request): string {
  return [id, slot, Object.keys(document).length > 0 && canonicalJson(document)].filter(Boolean).join(' ');
}

export function valuesOf({ objects, posts, bundles }: Contents): Stored[] {
  const publics = objects.flatMap((object) => object.publics ?? []);
  const assets = bundles.flatMap((bundle) => bundle.assets);
  return [...objects, ...publics, ...posts, ...assets].flatMap(({ value }) => value ?? []);
}

/** The bytes must have been checked against the release's digest for `name`. */
export function parseContents(release: Release, name: string, bytes: Uint8Array): Contents {
  const contents = conformBytes(contentsShape, bytes, { name: `the trace store ${name} of ${release.id}` });
  const refuse = (problem: string): never => {
    throw new BuildError({ message: `${release.id} is refused: its trace store ${name} ${problem}` });
  };
  if (contents.id !== release.id) refuse(`is that of ${contents.id}`);
  const modules = new Set(release.modules);
  for (const { id } of [...contents.objects, ...contents.posts, ...contents.bundles]) {
    if (requireOwn(release.id, id) !== id || !modules.has(id))
      refuse(`has ${id}, which is not among its signed modules`);
  }
  for (const { file, offset, size } of valuesOf(contents)) {
    if (offset + size > fileOf(release, file).size) refuse(`points past the end of ${file}`);
  }
  const accepted = release.distribution.build.build_to_sign.producer_accepts;
  for (const { id, license } of contents.uses) {
    if (!reliedOn(license, accepted))
      refuse(`was built with ${id}, whose licence ${license} is not in producer_accepts`);
  }
  return contents;
}

const contentOf = ({ sha256, verbatim, executable }: Stored) =>
  [sha256, verbatim && 'verbatim', executable && 'executable'].filter(Boolean).join(', ');

/** The parts as one. Several may answer a request, as long as they give the same bytes. */
export function mergeContents(id: string, parts: readonly Contents[]): Contents {
  function distinct<T extends { value?: Stored | undefined }>(items: T[], keyOf: (item: T) => string): T[] {
    const found = new Map<string, T>();
    for (const item of items) {
      const first = found.get(keyOf(item))?.value;
      if (!first) found.set(keyOf(item), item);
      else if (item.value && contentOf(item.value) !== contentOf(first)) {
        throw new BuildError({
          message: `two parts of ${id} have different bytes for ${keyOf(item)}`,
          details: [first, item.value].map((each) => `${each.file}: ${contentOf(each)}`),
          hint: 'List it in the script of one part only, or make its build reproducible.',
        });
      }
    }
    return [...found.values()];
  }
  const bundles = parts.flatMap((part) => part.bundles);
  return {
    version: 1,
    id,
    objects: distinct(
      parts.flatMap((part) => part.objects),
      requestKey,
    ),
    posts: distinct(
      parts.flatMap((part) => part.posts),
      requestKey,
    ),
    bundles: [...new Set(bundles.map((bundle) => bundle.id))].map((each) => ({
      id: each,
      assets: distinct(
        bundles.flatMap((bundle) => (bundle.id === each ? bundle.assets : [])),
        (asset) => `${each} ${asset.path}`,
      ),
    })),
    uses: parts.flatMap((part) => part.uses),
  };
}
