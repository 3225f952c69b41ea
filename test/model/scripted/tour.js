// Every kind of edit in turn, alone, in a project where each of them matters. In a random story one edit often
// hides that another was missed.
import { initialState, valuesFiles } from './state.js';

const [first, second, third] = valuesFiles;

export function tourState(random, { plugin }) {
  const form = (home, inputs, more) => ({
    home,
    inputs,
    salt: 0,
    kind: 'join',
    worded: true,
    probe: null,
    ...more,
  });
  const forms = [
    form(first, ['s0']),
    form(second, ['s1'], { kind: 'measure', worded: false }),
    form(plugin ? 'plugin' : third, [0]),
    form('use', [2], { probe: 1 }),
    form('posted', [3, 1], { probe: 0 }),
    form(second, [4, 'Shared']),
    form('use', [5]),
  ];
  return { ...initialState(random, { plugin }), forms };
}

const set = (path, value) => (story) => {
  const keys = path.split(':');
  const owner = keys.slice(0, -1).reduce((each, key) => each[key], story.state);
  if (value === undefined) delete owner[keys.at(-1)];
  else owner[keys.at(-1)] = value;
  return `${path} ${JSON.stringify(value)}`;
};
/** The values one after another, with builds between. */
const through = (path, ...values) => values.map((value) => set(path, value));
const mended = (fault) => through('fault', fault, null);

export const scriptEdits = [
  ...through('sources:s0', 'v2', 'bad', 'v0'),
  set('linked', 's1'),
  set('sources:s1', 'v2'),
  ...through('linked', 's0', null),
  set('notes:notes/a.txt', 'v2'),
  ...through('notes:notes/b.txt', undefined, 'v0'),
  ...through('notes:notes/in/deep/e.txt', 'v0', undefined),
  ...through('setting', 'v1', null, 'v0'),
  ...['rules', 'lib', 'deep', 'ui'].map((name) => set(`words:${name}`, 1)),
  ...[first, 'lib.values.lua'].map((file) => set(`comments:${file}`, 1)),
  ...[0, 3, 4].map((index) => set(`forms:${index}:salt`, 1)),
  ...through('forms:1:home', first, 'use', 'posted', third),
  set('sourcesFile', third),
  ...through('sharedFile', second, null),
  ...mended({ kind: 'lost', index: 3 }),
  ...mended({ kind: 'script' }),
  ...mended({ kind: 'values', file: third }),
];

export const pluginEdits = [
  ...['entry', 'imported', 'required', 'lazy', 'option'].map((name) => set(`pluginWords:${name}`, 1)),
  set('forms:2:salt', 1),
  ...through('shadowed', 0, null),
  ...through('forms:2:home', first, 'plugin'),
  ...mended({ kind: 'lost', index: 2 }),
];

export const variableEdit = set('pluginWords:variable', 1);

/** Both define `Shared`, in different ways, and need all the other forms. */
export const tourRequests = ['Right', 'Each'].map((rule) => ({
  rule,
  target: 6,
  destination: `out/${rule}`,
}));
