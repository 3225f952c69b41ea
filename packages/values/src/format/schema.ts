// The one description of a values file: editors get it as JSON Schema, and the validator is compiled from it.
// generate.js evaluates this file alone, so it imports nothing.

export interface Schema {
  description?: string;
  type?: string | string[];
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  [keyword: string]: unknown;
}

const text = (description: string): Schema => ({ type: 'string', description });
const list = (description: string, items: Schema): Schema => ({ type: 'array', description, items });
const texts = (description: string) => list(description, { type: 'string' });
const choice = (description: string, values: unknown[]): Schema => ({ description, enum: values });
const flag = (description: string): Schema => ({ type: 'boolean', description });
const count = (description: string, more = {}): Schema => ({
  type: 'integer',
  description,
  minimum: 0,
  ...more,
});
const record = (
  description: string,
  properties: Record<string, Schema>,
  required: string[] = [],
): Schema => ({
  type: 'object',
  description,
  properties,
  ...(required.length > 0 && { required }),
  patternProperties: { '^(\\$schema$|x-)': true },
  additionalProperties: false,
});

const optionType = choice('How the field is spelled on the command line.', [
  'long-opt',
  'short-opt',
  'dos-opt',
  'long-flag',
  'short-flag',
  'dos-flag',
  'arg',
]);
const quoting = ['windows', 'posix'];

const options = record('How the request document becomes arguments of the function.', {
  fields: {
    type: 'object',
    description: 'The fields that become options, by name.',
    additionalProperties: record(
      'One field of the request document.',
      {
        type: optionType,
        description: text('What the field is for.'),
        group: count('Puts the option after the words of this group.', { maximum: 9 }),
      },
      ['type'],
    ),
  },
  groups: {
    ...list('Fixed words that come before the fields of each group.', texts('One group.')),
    maxItems: 10,
  },
  responsefile: record(
    'Moves the arguments into a file, which is passed as @subpath.',
    {
      subpath: text("Where the file goes in the function's directory."),
      quoting: record(
        'How arguments are quoted in the file.',
        {
          default: choice('For slots that are not listed.', quoting),
          windows_slots: texts('Slots that use Windows quoting.'),
          posix_slots: texts('Slots that use POSIX quoting.'),
        },
        ['default'],
      ),
      threshold: count('Use the file only when the command line is longer than this.'),
    },
    ['subpath', 'quoting'],
  ),
  document: record(
    'Passes the whole request document as a file.',
    { type: optionType, optname: text('The name of the option.') },
    ['type'],
  ),
});

const form = record(
  'A build step. It makes one object for each of its slots.',
  {
    id: text('MODULE@VERSION, such as OurProject_Std.Hello@1.0.0.'),
    precommands: record("Value shell commands that put inputs into the function's directory.", {
      private: texts('Inputs that only this form needs.'),
      public: texts('Inputs that install-object also installs.'),
      sequential: choice('Evaluate them one after the other.', [true, false, 1, 0]),
    }),
    function: record(
      'What to run. Without it, the object is what the precommands put in the slot.',
      {
        args: list('One command as a list of words, or a list of such commands.', {
          type: ['string', 'array'],
          items: { type: 'string' },
        }),
        envmods: texts(
          '+NAME=VALUE sets a variable, -NAME removes one, and <NAME=VALUE prepends to a path list.',
        ),
        execution: list(
          'What the machine that runs the function must be.',
          record(
            'One constraint.',
            { name: text('Such as OSFamily or ISA.'), value: text('Such as linux.') },
            ['name', 'value'],
          ),
        ),
      },
      ['args'],
    ),
    options,
    outputs: record('What the form leaves in its slots.', {
      assets: list(
        'Each of the slots gets all of the paths.',
        record(
          'Slots and their paths.',
          {
            slots: texts('Such as Release.Agnostic.'),
            paths: texts('Files, or directories with all that is under them.'),
          },
          ['slots', 'paths'],
        ),
      ),
    }),
    'x-formwork': record('What goes beyond the specification.', {
      verbatim: flag('The object keeps executable bits, links and empty directories.'),
      depfile: text("Where the function lists, in Make's syntax, the other files that it read."),
    }),
  },
  ['id', 'outputs'],
);

const asset = record(
  'A file, or a local directory, pinned by its checksum.',
  {
    origin: text("The name of one of the bundle's origins."),
    path: text("Relative to the origin's mirrors."),
    size: { type: ['integer', 'string'], minimum: 0, description: 'In bytes. --autofix fills it in.' },
    checksum: record('--autofix replaces a placeholder such as "fill-me-in".', {
      sha256: text('64 hex digits.'),
      blake2b256: text('64 hex digits.'),
      sha1: text('40 hex digits; for local files only.'),
    }),
    indexes: { description: 'Accepted and ignored.' },
    'x-formwork': record('What goes beyond the specification.', {
      source: flag('A file of the project or a cell, taken as it is: no size or checksum counts.'),
    }),
  },
  ['path'],
);

const bundle = record('A named set of assets.', {
  id: text('MODULE@VERSION, such as OurProject_Std.Sources@1.0.0.'),
  listing_unencrypted: {
    type: 'object',
    description: 'Obsolete. Its name and version stand in for a missing id.',
  },
  listing: record('Where the assets come from.', {
    origins: list(
      'The origins that assets can name.',
      record(
        'One place, with its mirrors.',
        { name: text('What assets call it.'), mirrors: texts('Base paths or URLs, tried in order.') },
        ['name', 'mirrors'],
      ),
    ),
  }),
  assets: list('The files of the bundle.', asset),
  'x-formwork': record('What goes beyond the specification.', {
    verbatim: flag('Its sources keep their executable bits and links.'),
    others: list(
      'Sources that are no files.',
      record(
        'An empty directory, or a link to a directory or to nothing.',
        { origin: text("The name of one of the bundle's origins."), path: text('Relative to the origin.') },
        ['path'],
      ),
    ),
    excludes: texts('Patterns for what does not come along from a directory that a link leads to.'),
  }),
});

// Open, because a plugin on the attest hook may bring a scheme of its own.
const schemes = (description: string): Schema => ({ type: 'object', description });

const distribution = record(
  'Prebuilt objects of one library, and who vouches for them.',
  {
    id: text('LIBRARY@VERSION.'),
    producer: schemes('Who signs, by scheme: openbsd_signify, github_slsa_v1_l2 or github_slsa_v1_l3.'),
    license: record('The terms of the library.', {
      spdx: text('An SPDX expression.'),
      plaintext: text('The terms as text.'),
      markdown: text('The terms as Markdown.'),
    }),
    continuations: record('The keys of later versions.', {
      attestation: schemes("The current key's signature on them."),
      continuations_to_sign: schemes('A producer for each MAJOR.MINOR.'),
      continuations: schemes('The same with only a signify public key for each.'),
    }),
    build: record(
      'What was built.',
      {
        attestation: schemes('The signatures, by scheme.'),
        build_to_sign: schemes('What the signatures cover.'),
      },
      ['build_to_sign'],
    ),
  },
  ['id', 'producer', 'build'],
);

export const valuesSchema: Schema = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: 'Formwork values file',
  ...record(
    'Inputs and build steps.',
    {
      schema_version: record(
        'The version of this format.',
        { major: choice('Always 1.', [1]), minor: count('0 today.') },
        ['major', 'minor'],
      ),
      forms: list('Build steps.', form),
      bundles: list('Checksummed inputs.', bundle),
      // The specification's examples write one distribution without a list. Each keyword binds only its own type.
      distributions: {
        ...distribution,
        ...list('Signed, prebuilt objects.', distribution),
        type: ['array', 'object'],
      },
    },
    ['schema_version'],
  ),
};
