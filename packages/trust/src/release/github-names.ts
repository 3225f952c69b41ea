import { UsageError } from '@formwork/core';

/** `OWNER/REPO`, or where an organization will do, `OWNER`. */
export function repositoryArgument(text: string, organization = false): string {
  if (/^[\w-]+\/(?!\.+$)[\w.-]+$/.test(text) || (organization && /^[\w-]+$/.test(text))) return text;
  throw new UsageError({
    message: `\`${text}\` is not a GitHub repository`,
    hint: 'Write it as OWNER/REPO.',
  });
}

/** A reusable workflow, or the repository of some. */
export function workflowArgument(text: string): string {
  if (/^[\w-]+\/[\w.-]+(?:\/\.github\/workflows\/[^\s/@:]+)?$/.test(text)) return text;
  throw new UsageError({
    message: `\`${text}\` is not a reusable workflow`,
    hint: 'Write it as OWNER/REPO/.github/workflows/NAME.yml, or as OWNER/REPO for any workflow there.',
  });
}

/** The `producer` fields that `--github` and `--workflow` stand for. */
export function githubProducer(github: string | undefined, workflow: string | undefined): object | undefined {
  if (github === undefined && workflow !== undefined)
    throw new UsageError({ message: '--workflow needs --github' });
  if (github === undefined) return undefined;
  if (workflow === undefined) return { github_slsa_v1_l2: { repository: repositoryArgument(github) } };
  const source = repositoryArgument(github, true).includes('/') ? 'repository' : 'organization';
  const signer = workflowArgument(workflow).split('/').length > 2 ? 'signer_workflow' : 'signer_repository';
  return { github_slsa_v1_l3: { [source]: github, [signer]: workflow } };
}
