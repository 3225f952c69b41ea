import { BuildError, type CommandContext, sha256, type Task, UsageError, isBuildError } from '@formwork/core';
import snappy from 'snappyjs';
import { withBundles } from '../publishing/attach.js';
import { examine, isEmpty, payloadOf } from '../signing/claims.js';
import { fetchDocument, isWebAddress } from '../transfer/download.js';
import { repositoryArgument } from '../release/github-names.js';
import { importRelease } from './import.js';
import { type Release, slsaSchemes } from '../release/release.js';
import { GithubApi } from '../transfer/github-api.js';
import { obtainPrivately } from '../transfer/private-release.js';
import { obtain } from '../transfer/release-source.js';
import { parseRelease } from '../transfer/release-text.js';
import { conformBytes, isRecord, list, object, record } from '../release/shape.js';
import { githubSigner } from '../signing/signer.js';

type Options = { repo: string; tag: string; 'github-url'?: string; 'api-url'?: string };

const provenance = 'https://slsa.dev/provenance/v1';

export function run(context: CommandContext): Promise<void> {
  const { engine } = context;
  const options = context.options as Options;
  const repository = repositoryArgument(options.repo);
  const site = baseAddress(options['github-url'] ?? 'https://github.com');
  const api = baseAddress(options['api-url'] ?? apiOf(site));
  if (/^\.*$/.test(options.tag)) throw new UsageError({ message: `\`${options.tag}\` is not a tag` });
  const address = `${site}/${repository}/releases/download/${encodeURIComponent(options.tag)}/values.json`;

  return importRelease(context, async (task) => {
    const github = new GithubApi(task, `${api}/repos/${repository}`);
    // The site takes no token, and says of a private repository that it is not there.
    const obtained = await obtain(engine, task, address).catch((error: unknown) => {
      const problem = isBuildError(error) ? error.diagnostics[0] : undefined;
      if (!problem?.details?.some((line) => line.includes('HTTP 404'))) throw error;
      if (github.hasToken) return obtainPrivately(engine, task, github, options.tag);
      throw new BuildError({
        ...problem,
        hint: 'Check the repository and the tag. A private repository needs GITHUB_TOKEN.',
      });
    });
    let { release } = obtained;
    const { producer, build } = release.distribution;
    const scheme = slsaSchemes.find((each) => each in producer) ?? slsaSchemes[0]!;
    if (isEmpty(build.attestation?.[scheme])) {
      // Before any request, so that a release which GitHub cannot have attested says so.
      withBundles(release, scheme, []);
      const docs = await attestations(task, github, release, scheme);
      release = await parseRelease(engine, release.document.file, withBundles(release, scheme, docs));
    }
    const finding = (await examine(task, release)).find((each) => each.scheme === scheme);
    // A false claim is reported by the import.
    if (finding?.status === 'false') return { ...obtained, release };
    if (finding?.status !== 'verified') {
      throw new BuildError({
        message: `no plugin verifies ${scheme}`,
        hint: 'Switch the attest-sigstore plugin on.',
      });
    }
    if (finding.names.includes(githubSigner(repository))) return { ...obtained, release };
    throw new BuildError({
      message: `${release.id} is refused: it was built by ${finding.signer.split(':')[1]}, not by ${repository}`,
      hint: 'Name the repository whose workflow made the release.',
    });
  });
}

const apiOf = (site: string) =>
  /^https:\/\/(?:github|[\w-]+\.ghe)\.com$/.test(site) ? site.replace('//', '//api.') : `${site}/api/v3`;

function baseAddress(text: string): string {
  if (isWebAddress(text) && URL.canParse(text)) return text.replace(/\/+$/, '');
  throw new UsageError({ message: '--github-url and --api-url take an address that starts with https://' });
}

/** The provenance that GitHub keeps for the file. For a public repository it needs no token. */
async function attestations(
  task: Task,
  github: GithubApi,
  release: Release,
  scheme: string,
): Promise<unknown[]> {
  const hint =
    'The workflow must attest dk-dist/values.json. A producer can also embed the result with `formwork attest attach`.';
  const path = `attestations/sha256:${sha256(payloadOf(release, scheme))}?per_page=100`;
  const bytes = await github.get(path, `GitHub's attestations of ${release.id}`, hint);
  const listed = conformBytes(record({ attestations: list(object) }), bytes, { name: "GitHub's answer" });
  const docs: unknown[] = [];
  for (const { bundle, bundle_url: url } of listed.attestations.slice(0, 100)) {
    // The answer may name only the web, and never a file on this machine.
    const byReference = !isRecord(bundle) && typeof url === 'string' && isWebAddress(url);
    const doc = byReference ? unpack(await fetchDocument(task, url, { what: 'an attestation' })) : bundle;
    // GitHub also lists attestations of other kinds, such as its own of the release.
    if (predicateOf(doc) === provenance) docs.push(doc);
  }
  if (docs.length > 0) return docs;
  throw new BuildError({ message: `GitHub has no build provenance for ${release.id}`, hint });
}

/** A bundle is served in Snappy's block format, or as it is. */
function unpack(bytes: Buffer): unknown {
  let json: Uint8Array = bytes;
  try {
    json = snappy.uncompress(bytes, 16 << 20);
  } catch {
    // Then it must be JSON.
  }
  return conformBytes(object, json, { name: 'an attestation from GitHub' });
}

function predicateOf(doc: unknown): unknown {
  try {
    const { payload } = (doc as { dsseEnvelope: { payload: string } }).dsseEnvelope;
    return (JSON.parse(Buffer.from(payload, 'base64').toString()) as { predicateType: unknown })
      .predicateType;
  } catch {
    return undefined;
  }
}
