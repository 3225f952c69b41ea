import {
  BuildError,
  type Claim,
  isBuildError,
  type Json,
  sha256,
  type Task,
  type Voucher,
} from '@formwork/core';
import { issuersOf } from './issuers.js';
import type { SigstoreOptions } from './options.js';
import { type Run, verifyProvenance } from './provenance.js';
import { trustedRoots } from './trusted-root.js';

const mostDocs = 100;

function refuse(message: string): never {
  throw new BuildError({ message });
}

const fieldOf = (value: Json, name: string): unknown => (value as Record<string, unknown> | null)?.[name];

/** GitHub ignores case in the names of owners and repositories, but not in paths. */
const folded = (name: string) => name.replace(/^[^/]+(?:\/[^/]+)?/, (start) => start.toLowerCase());
const ownerOf = (name: string) => name.split('/', 1)[0]!;
const repositoryOf = (name: string) => name.split('/', 2).join('/');

/** A file may have been attested by several runs. One that bears the producer's claim out is enough. */
export function verifySlsa(claim: Claim, task: Task, options: SigstoreOptions): Voucher {
  const docs = fieldOf(claim.attestation, 'docs');
  if (!Array.isArray(docs) || docs.length === 0 || docs.length > mostDocs) {
    refuse(`its \`docs\` must be a list of 1 to ${mostDocs} Sigstore bundles`);
  }
  const [roots, issuers, digest] = [trustedRoots(task, options), issuersOf(options), sha256(claim.payload)];
  const judge = claim.scheme === 'github_slsa_v1_l2' ? level2 : level3;
  let failure: unknown;
  for (const doc of docs) {
    try {
      const run = verifyProvenance(doc, digest, roots, issuers);
      const description = `built by ${run.signer} from ${run.ref}, commit ${run.commit}, on a ${run.runner} runner`;
      return { ...judge(claim.producer, run), description };
    } catch (error) {
      if (!isBuildError(error)) throw error;
      failure ??= error;
    }
  }
  throw failure;
}

/** Says whether the producer has the field, and throws if the certificate says otherwise. */
function stated(producer: Json, field: string, certified: string): boolean {
  const value = fieldOf(producer, field);
  if (value === undefined) return false;
  if (typeof value === 'string' && folded(value) === folded(certified)) return true;
  const shown = typeof value === 'string' ? value : JSON.stringify(value);
  return refuse(`the file gives its ${field} as ${shown}, but the certificate names ${certified}`);
}

function level2(producer: Json, { repository }: Run): Voucher {
  if (!stated(producer, 'repository', repository)) refuse('the producer names no repository');
  return { signer: folded(repository) };
}

function level3(producer: Json, { repository, signer, caller, runner }: Run): Voucher {
  const source = [
    stated(producer, 'repository', repository),
    stated(producer, 'organization', ownerOf(repository)),
  ];
  const signing = [
    stated(producer, 'signer_workflow', signer),
    stated(producer, 'signer_repository', repositoryOf(signer)),
  ];
  if (!source.includes(true)) refuse('the producer names no repository or organization');
  if (!signing.includes(true)) refuse('the producer names no signer_workflow or signer_repository');
  if (folded(signer) === folded(caller))
    refuse(`level 3 needs a reusable workflow, but ${signer} signed its own build`);
  if (runner !== 'github-hosted')
    refuse(`level 3 needs a runner that GitHub hosts, but this one was ${runner}`);
  // Anyone can call a public workflow, so every name also says whose source it built.
  const [exact, ...aliases] = [repository, ownerOf(repository)].flatMap((from) =>
    [signer, repositoryOf(signer)].map((by) => `${folded(from)}:${folded(by)}`),
  );
  return { signer: exact!, aliases };
}
