import { BuildError, errorMessage } from '@formwork/core';
import { type Bundle, bundleFromJSON } from '@sigstore/bundle';
import { type Signer, toSignedEntity, Verifier } from '@sigstore/verify';
import type { Issuers } from './issuers.js';
import type { Roots } from './trusted-root.js';

/** What GitHub's certificate says of a workflow run. The workflow writes the statement, so none of this is from there. */
export interface Run {
  /** `OWNER/REPO` */
  repository: string;
  /** `OWNER/REPO/.github/workflows/NAME`: the workflow that signed, and the one that the run started with. */
  signer: string;
  caller: string;
  ref: string;
  commit: string;
  runner: string;
}

// Fulcio's certificate extensions.
const fulcio = '1.3.6.1.4.1.57264.1.';
const extensions = { signer: 9, runner: 11, repository: 12, commit: 13, ref: 14, caller: 18 };

interface Statement {
  _type?: unknown;
  predicateType?: unknown;
  subject?: ({ digest?: { sha256?: unknown } } | null)[];
}

function refuse(message: string, hint?: string): never {
  throw new BuildError({ message, hint });
}

/** GitHub keeps a private repository's work out of the public logs, and signs a timestamp instead. */
function signerOf(bundle: Bundle, { logged, unlogged }: Roots): Signer {
  const isPrivate = bundle.verificationMaterial.tlogEntries.length === 0;
  const [roots, thresholds] = isPrivate ? [unlogged, { tlogThreshold: 0, ctlogThreshold: 0 }] : [logged, {}];
  let failure: unknown;
  for (const root of roots) {
    try {
      return new Verifier(root, thresholds).verify(toSignedEntity(bundle));
    } catch (error) {
      failure ??= error;
    }
  }
  refuse(
    `Sigstore does not vouch for it: ${errorMessage(failure ?? 'it is in no public log, and no root for private repositories is set')}`,
    isPrivate
      ? 'For a private repository: gh attestation trusted-root >roots.jsonl; formwork trust update-root --private --file roots.jsonl'
      : 'If the release is newer than this Formwork, `formwork trust update-root` may help.',
  );
}

/** Verifies one Sigstore bundle as build provenance for the file with this digest. */
export function verifyProvenance(
  doc: unknown,
  digest: string,
  roots: Roots,
  { accepted, site }: Issuers,
): Run {
  let bundle, statement: Statement | null;
  try {
    bundle = bundleFromJSON(doc);
  } catch (error) {
    refuse(`it is not a Sigstore bundle: ${errorMessage(error)}`);
  }
  const { content } = bundle;
  if (
    content.$case !== 'dsseEnvelope' ||
    content.dsseEnvelope.payloadType !== 'application/vnd.in-toto+json'
  ) {
    refuse('it holds no in-toto statement');
  }
  const { identity } = signerOf(bundle, roots);
  const issuer = identity?.extensions?.issuer;
  if (!identity || issuer === undefined || !accepted.includes(issuer)) {
    refuse(
      `its certificate is from ${issuer ?? 'no issuer'}, not from GitHub Actions at ${accepted.join(' or ')}`,
      "If that is your enterprise's issuer, list it in the issuers option of attest-sigstore.",
    );
  }
  try {
    statement = JSON.parse(content.dsseEnvelope.payload.toString()) as Statement | null;
  } catch {
    statement = null;
  }
  const { _type: type, predicateType, subject } = statement ?? {};
  if (type !== 'https://in-toto.io/Statement/v1' || predicateType !== 'https://slsa.dev/provenance/v1') {
    refuse('its statement is not SLSA v1 provenance');
  }
  if (!Array.isArray(subject) || !subject.some((each) => each?.digest?.sha256 === digest)) {
    refuse(`it does not cover this file, whose SHA-256 is ${digest}; the file changed after it was attested`);
  }

  const oids = identity.oids ?? [];
  const field = (name: keyof typeof extensions) =>
    utf8String(oids.find(({ oid }) => oid?.id.join('.') === fulcio + extensions[name])?.value) ??
    refuse(`its certificate does not name the ${name}`);
  const onGithub = (name: keyof typeof extensions) =>
    field(name).startsWith(site) ? field(name).slice(site.length) : refuse(`its ${name} is not on GitHub`);
  return {
    repository: onGithub('repository'),
    signer: withoutRef(onGithub('signer')),
    caller: withoutRef(onGithub('caller')),
    ref: field('ref'),
    commit: field('commit'),
    runner: field('runner'),
  };
}

// A file name may hold an `@` too, but no `/`, and a ref is `refs/...` or a commit.
const withoutRef = (workflow: string) =>
  /^((?:[^/]+\/){4}[^/]+)@(?:refs\/.*|[^/@]+)$/s.exec(workflow)?.[1] ?? workflow;

/** The text of a DER UTF8String. */
function utf8String(der: Buffer | undefined): string | undefined {
  if (der?.[0] !== 0x0c || der.length < 2) return undefined;
  return der.toString('utf8', der[1]! < 0x80 ? 2 : 2 + (der[1]! & 0x7f));
}
