import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  type BlobRef,
  BuildError,
  canonicalJson,
  type CommandContext,
  digestChunks,
  Observer,
  readChunks,
  sha256,
  statIfAny,
  UsageError,
  writeAtomically,
} from '@formwork/core';
import { mergeContents, parseContents, readableTraces } from '../release/contents.js';
import { isWebAddress } from '../transfer/download.js';
import { noteSigning } from '../release/ledger.js';
import { answer } from '../output.js';
import { secretKeyFor } from './prepare-version.js';
import { fileOf, manifestPath, type Release, signify, slsaSchemes } from '../release/release.js';
import { draftRelease, outputDirectory, readRelease, shown } from '../transfer/release-text.js';
import { moduleSeries } from '../acceptance/rotation.js';
import { keepNewest, lastingFile, newestFile } from './release-folder.js';
import { requireSeries } from './series-file.js';
import { signMessage } from '../signing/signify.js';

export async function run(context: CommandContext): Promise<void> {
  const { engine } = context;
  const { mirror: mirrors = [], unsigned } = context.options as { mirror?: string[]; unsigned?: boolean };
  mirrors.forEach(requirePublishable);
  const directory = outputDirectory(engine);
  const names = new Observer(engine.settings.environment).list(directory, /^[^.].*\.values\.json$/) ?? [];
  const parts: Release[] = [];
  for (const name of names) parts.push(await readRelease(engine, join(directory, name)));
  const [first] = parts;
  if (!first) {
    throw new BuildError({
      message: 'there are no parts in dk-dist',
      hint: 'Run `formwork distribute`, and copy the dk-dist files of other machines here.',
    });
  }

  // The terms come from this checkout, so that a build machine cannot have other keys or another licence signed.
  const series = await requireSeries(engine, first.library, first.series);
  const terms = { ...series.terms, id: first.id };
  const [traces, values] = [new Map<string, BlobRef>(), new Map<string, BlobRef>()];
  const contents = [];
  for (const part of parts) {
    requireSameTerms(part, first, terms);
    for (const { path } of part.bundle.assets!) {
      if (path === manifestPath) continue;
      const blob = await checkedFile(part, directory, path);
      const isTrace = readableTraces(part).includes(path);
      (isTrace ? traces : values).set(path, blob);
      if (isTrace) contents.push(parseContents(part, path, readFileSync(join(directory, path))));
    }
  }
  mergeContents(first.id, contents);

  const signed = parts.map(({ distribution }) => distribution.build.build_to_sign);
  const modules = signed.flatMap((each) => each.modules);
  const accepts = signed.flatMap((each) => each.producer_accepts);
  const { distribution, manifest, text } = draftRelease({ terms, modules, accepts, traces, values, mirrors });
  const { build } = distribution;
  // GitHub attests the file with an empty field for the attestation.
  for (const scheme of slsaSchemes) if (scheme in terms.producer) build.attestation![scheme] = {};
  const key = unsigned ? undefined : series.key;
  if (key) {
    const secret = await secretKeyFor(context, first.library, first.series, key.id);
    const signature = signMessage(secret, Buffer.from(sha256(canonicalJson(build.build_to_sign))));
    build.attestation![signify] = { signature };
    noteSigning(engine, first.library, first.series, key.id, moduleSeries(first.id, modules));
  }
  const file = newestFile(engine);
  await keepNewest(engine);
  writeAtomically(lastingFile(engine, first.id), text());
  writeAtomically(join(directory, manifestPath), manifest);
  writeAtomically(file, text());

  const partNames = names.map((name) => name.slice(0, -'.values.json'.length));
  await answer(context, { id: first.id, file: shown(engine, file), parts: partNames, key: key?.id ?? null }, [
    `${shown(engine, file)}: ${first.id} from ${partNames.join(', ')}, ${key ? `signed by ${key.id}` : 'not signed'}`,
  ]);
}

function requirePublishable(mirror: string): void {
  const url = URL.canParse(mirror) ? new URL(mirror) : undefined;
  if (mirror === '' || (isWebAddress(mirror) && !url))
    throw new UsageError({ message: '--mirror needs a valid URL' });
  if (!url?.username && !url?.password) return;
  throw new UsageError({
    message: 'the mirror has a user name or password in it, which would be published',
    hint: "Leave them out; consumers give credentials in the fetch plugin's options.",
  });
}

function requireSameTerms(part: Release, first: Release, terms: object): void {
  const { id, producer, license, continuations } = part.distribution;
  if (id !== first.id) {
    throw new BuildError({
      message: `dk-dist has parts of both ${first.id} and ${id}`,
      location: part.locate('id'),
      related: [{ message: 'the other part', location: first.locate('id') }],
      hint: "Make the older part again, or remove its PART.values.json. Keep its other files, which that release's users need.",
    });
  }
  if (canonicalJson({ id, producer, license, continuations }) === canonicalJson(terms)) return;
  throw new BuildError({
    message: 'a part was made with other keys or another licence than etc/dk/d has',
    location: part.locate('id'),
    hint: 'Make every part from the same commit, after `formwork prepare-version`.',
  });
}

async function checkedFile(part: Release, directory: string, path: string): Promise<BlobRef> {
  const expected = fileOf(part, path);
  const file = join(directory, path);
  const found = !/[/\\]/.test(path) && statIfAny(file)?.isFile() && (await digestChunks(readChunks(file)));
  if (found && found.sha256 === expected.sha256) return expected;
  throw new BuildError({
    message: found ? `dk-dist/${path} does not match its part's digest` : `dk-dist/${path} is missing`,
    location: part.locate('id'),
    hint: 'Copy all three files of the part again from the machine that made it.',
  });
}
