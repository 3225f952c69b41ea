import type { Command, CommandOption } from '@formwork/core';

const workflow: CommandOption = {
  value: 'WORKFLOW',
  description: 'With --github: the reusable workflow that must sign (SLSA level 3)',
};
const signerUsage =
  '--key FILE | --github OWNER/REPO [--workflow WORKFLOW] | --signer SCHEME:IDENTITY | --license SPDX';
const signerOptions: Record<string, CommandOption> = {
  key: {
    value: 'FILE',
    multiple: true,
    description: 'A signify public key: its file, or its line that starts with RW',
  },
  github: {
    value: 'OWNER/REPO',
    multiple: true,
    description: "A repository's GitHub Actions (SLSA level 2)",
  },
  workflow,
  signer: {
    value: 'SCHEME:IDENTITY',
    multiple: true,
    description: 'A signer as `inspect` names it, for any scheme',
  },
  license: { value: 'SPDX', multiple: true, description: "A licence, or the SHA-256 of a licence's text" },
};
const importOptions: Record<string, CommandOption> = {
  mirror: { value: 'URL', description: "Where the release's files are, if not beside it" },
  fetch: { description: 'Download and check every value now, and not on first use' },
  'allow-rollback': { description: 'Take a release that is older than one already imported' },
};

export const commands: readonly Command[] = [
  {
    name: 'signify',
    summary: "Make keys, sign and verify, as OpenBSD's signify does",
    usage: '-G|-S|-V|-C [-enqz] [-c COMMENT] [-p PUBKEY] [-s SECKEY] [-m MESSAGE] [-x SIGFILE] [FILE ...]',
    options: {
      generate: { short: 'G', description: 'Make a key pair' },
      sign: { short: 'S', description: 'Sign a message' },
      verify: { short: 'V', description: 'Verify a message' },
      check: { short: 'C', description: 'Verify a signed checksum list, then the files in it' },
      comment: { short: 'c', value: 'COMMENT', description: "A new key's comment" },
      embed: { short: 'e', description: 'The message is inside the signature file' },
      message: { short: 'm', value: 'MESSAGE', description: 'The message file, or - for a standard stream' },
      'no-passphrase': { short: 'n', description: 'Make a key with no passphrase; with -z, write no date' },
      pubkey: { short: 'p', value: 'PUBKEY', description: 'The public key file' },
      quiet: { short: 'q', description: 'Print nothing on success' },
      seckey: { short: 's', value: 'SECKEY', description: 'The secret key file' },
      keytype: {
        short: 't',
        value: 'KEYTYPE',
        description: 'Without -p: take only /etc/signify/*-KEYTYPE.pub',
      },
      sigfile: { short: 'x', value: 'SIGFILE', description: 'The signature file (default: MESSAGE.sig)' },
      gzip: { short: 'z', description: 'The signature is in the header of a gzip file' },
    },
    run: async (context) => (await import('./signify-command.js')).run(context),
  },
  {
    name: 'prepare-version',
    summary: "Make the keys for a library's MAJOR.MINOR, and for the next ones",
    usage: '--library LIB --license SPDX MAJOR.MINOR',
    arity: [1, 1],
    options: {
      library: { value: 'LIB', required: true, description: 'The library to be published' },
      license: { value: 'SPDX', description: "Its licence (default: the previous version's)" },
      'license-file': { value: 'FILE', description: 'The text of its licence' },
      github: {
        value: 'OWNER/REPO',
        description: 'The repository whose GitHub Actions will attest releases',
      },
      workflow,
    },
    run: async (context) => (await import('../publishing/prepare-version.js')).run(context),
  },
  {
    name: 'distribute',
    summary: 'Build the commands in a script, and write one part of a release to dk-dist',
    usage: '--library LIB@VERSION PART SCRIPT',
    arity: [2, 2],
    options: { library: { value: 'LIB@VERSION', required: true, description: 'The release' } },
    run: async (context) => (await import('../publishing/distribute.js')).run(context),
  },
  {
    name: 'combine',
    summary: 'Merge the parts in dk-dist into a signed dk-dist/values.json',
    usage: '[--mirror URL] [--unsigned]',
    arity: [0, 0],
    options: {
      mirror: { value: 'URL', multiple: true, description: 'Where dk-dist will be served' },
      unsigned: { description: 'Use no signify key, because another attestation will follow' },
    },
    run: async (context) => (await import('../publishing/combine.js')).run(context),
  },
  {
    name: 'attest payload',
    summary: 'Print the bytes that a scheme signs for a release',
    usage: 'SCHEME [FILE]',
    arity: [1, 2],
    run: async (context) => (await import('../publishing/attach.js')).payload(context),
  },
  {
    name: 'attest attach',
    summary: 'Verify an attestation, and add it to a release',
    usage: 'SCHEME [FILE] (--producer FIELD --attestation FIELD | --bundle FILE)',
    arity: [1, 2],
    options: {
      producer: {
        value: 'FIELD',
        multiple: true,
        description: 'Of the producer: NAME=TEXT, NAME=@FILE or @FILE.json',
      },
      attestation: { value: 'FIELD', multiple: true, description: 'Of the attestation, in the same way' },
      bundle: { value: 'FILE', multiple: true, description: 'A Sigstore bundle, for the SLSA schemes' },
    },
    run: async (context) => (await import('../publishing/attach.js')).attach(context),
  },
  {
    name: 'inspect',
    summary: "Verify a release's attestations, and print who signed what",
    usage: 'FILE|URL',
    arity: [1, 1],
    run: async (context) => (await import('./inspect.js')).run(context),
  },
  {
    name: 'import',
    summary: 'Verify a release, then record it in etc/dk/i and the lock file',
    usage: 'FILE|URL',
    arity: [1, 1],
    options: importOptions,
    run: async (context) => (await import('./import.js')).run(context),
  },
  {
    name: 'import-github-l2',
    summary: 'Import a GitHub release that GitHub Actions attested',
    usage: '--repo OWNER/REPO --tag TAG',
    arity: [0, 0],
    options: {
      repo: { value: 'OWNER/REPO', short: 'R', required: true, description: 'The repository' },
      tag: { value: 'TAG', required: true, description: "The release's tag" },
      'github-url': { value: 'URL', description: 'Where releases are (default: https://github.com)' },
      'api-url': { value: 'URL', description: "Where attestations are (default: that site's API)" },
      ...importOptions,
    },
    run: async (context) => (await import('./github-release.js')).run(context),
  },
  {
    name: 'unimport',
    summary: "Remove a library's release from etc/dk/i and the lock file",
    usage: 'LIB',
    arity: [1, 1],
    run: async (context) => (await import('./import.js')).unimport(context),
  },
  {
    name: 'trust accept',
    summary: 'Trust a signer, or accept a licence, for one library',
    usage: `LIB (${signerUsage})`,
    arity: [1, 1],
    options: signerOptions,
    run: async (context) => (await import('./trust-commands.js')).accept(context),
  },
  {
    name: 'trust list',
    summary: 'Show the trust store',
    usage: '[LIB]',
    arity: [0, 1],
    run: async (context) => (await import('./trust-commands.js')).list(context),
  },
  {
    name: 'trust revoke',
    summary: "Stop trusting a signer, or all of a library's signers",
    usage: `LIB [${signerUsage}]`,
    arity: [1, 1],
    options: signerOptions,
    run: async (context) => (await import('./trust-commands.js')).revoke(context),
  },
];
