// @ts-check
import { scriptOut, targetError, targetTokens, treeUnder } from '@formwork/target-kit';

/** @type {import('@formwork/target-kit').TargetKind<{ level: number }>} */
const tarball = {
  name: 'tarball',
  summary: 'Packs files and targets into NAME.tar.gz, under a directory NAME-VERSION.',
  fields: {
    inputs: { type: 'files', required: true, description: 'What to pack.' },
    excludes: { type: 'excludes', description: 'Patterns for what to leave out.' },
    level: { type: 'number', default: 6, description: 'How hard gzip tries, from 1 to 9.' },
  },

  check(target) {
    if (!/^[1-9]$/.test(String(target.fields.level)))
      throw targetError(target, { field: 'level' }, '`level` must be from 1 to 9');
  },

  results: ({ name }) => [`${name}.tar.gz`],

  async build(context) {
    const { name, project, fields } = context;
    const top = `${name}-${project.version}`;
    // A step's inputs all have the same time, so only the order and the owner need fixing.
    const pack = ['tar', '-cf', `${scriptOut}/${name}.tar`, '--sort=name', '--owner=0', '--group=0', top];
    const made = await context.run('pack', {
      commands: [pack, ['gzip', '-n', `-${fields.level}`, `${scriptOut}/${name}.tar`]],
      directory: '',
      inputs: treeUnder(top, await context.tree(await context.files('inputs'))),
    });
    return { files: treeUnder(context.directory, made) };
  },
};

/** @type {import('@formwork/core').PluginFactory} */
export default () => ({
  name: 'tarball',
  repeatable: true,
  apply: (host) => host.provide(targetTokens.kind, tarball),
});
