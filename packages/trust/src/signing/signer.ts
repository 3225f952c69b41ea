// The trust store names a signer SCHEME:IDENTITY, so that no scheme can speak for another.
import type { Voucher } from '@formwork/core';

const [keyPrefix, level2, level3] = ['openbsd_signify:', 'github_slsa_v1_l2:', 'github_slsa_v1_l3:'];

export const keySigner = (key: string) => keyPrefix + key;

export function githubSigner(repository: string, workflow?: string): string {
  if (workflow === undefined) return level2 + repository.toLowerCase();
  // GitHub ignores case in the names of owners and repositories, but not in paths.
  return `${level3}${repository.toLowerCase()}:${workflow.replace(/^[^/]+\/[^/]+/, (name) => name.toLowerCase())}`;
}

/** Every name under which the user may have accepted this signer, the most exact first. */
export function signerNames(scheme: string, { signer, aliases = [] }: Voucher): string[] {
  const names = [signer, ...aliases].map((identity) => `${scheme}:${identity}`);
  // Level 3 proves all that level 2 does.
  return `${scheme}:` === level3 ? [...names, githubSigner(signer.split(':')[0]!)] : names;
}

export function describeSigner(signer: string): string {
  const [, prefix, identity = ''] = /^([^:]*:)(.*)$/s.exec(signer) ?? [];
  if (prefix === keyPrefix) return `the signify key ${identity}`;
  if (prefix === level2) return `the GitHub repository ${identity}`;
  return prefix === level3 ? `the GitHub builds of ${identity.replace(':', ' by ')}` : signer;
}

/** One word for a POSIX shell, since the user is invited to paste what a stranger's file said. */
export const shellWord = (text: string) =>
  /^[\w+/.:=@,-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

export function trustCommand(verb: 'accept' | 'revoke', library: string, signer: string): string {
  const [, prefix, identity = ''] = /^([^:]*:)(.*)$/s.exec(signer) ?? [];
  const [repository = '', ...workflow] = identity.split(':');
  const words =
    prefix === keyPrefix
      ? ['--key', identity]
      : prefix === level2
        ? ['--github', identity]
        : prefix === level3
          ? ['--github', repository, '--workflow', workflow.join(':')]
          : ['--signer', signer];
  return ['formwork trust', verb, library, ...words.map(shellWord)].join(' ');
}
