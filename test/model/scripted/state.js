// A project with scripts and a plugin, as plain data. files.js writes it out, and oracle.js says what it builds to.

export const valuesFiles = ['values.jsonc', 'b.values.json', 'etc/dk/v/x/c.values.jsonc'];
export const sources = ['s0', 's1'];
/** The files that globs see. The first is always there, since a standard rule refuses an empty glob. */
export const notes = ['notes/a.txt', 'notes/b.txt', 'notes/c.md', 'notes/in/d.txt', 'notes/in/deep/e.txt'];

/** Few texts, all of one length, so that an edit keeps the size and often returns to an earlier state. */
export const text = (random) => `v${random.below(3)}`;

/**
 * Where a form is defined: in a values file, by `Rule.use`, by a free rule that its askers post to,
 * or by the outside plugin.
 */
export function randomHome(random, { plugin }) {
  return random.pick([
    ...valuesFiles,
    'use',
    'use',
    'posted',
    'posted',
    ...(plugin ? Array(4).fill('plugin') : []),
  ]);
}

/** A number is an earlier form. Only the last two forms may need `Shared`, which only some command lines define. */
export function randomInputs(random, index, count) {
  const earlier = () => index - 1 - random.below(Math.min(index, 3));
  const inputs = Array.from({ length: 1 + random.below(2) }, () =>
    index > 0 && random.chance(0.75) ? earlier() : random.pick(sources),
  );
  return index === count - 1 ? [...inputs, index - 1] : index === count - 2 ? [...inputs, 'Shared'] : inputs;
}

export function randomForm(random, state, index, count) {
  return {
    home: randomHome(random, state),
    inputs: randomInputs(random, index, count),
    salt: random.below(3),
    // `measure` keeps little of its inputs, so that a rebuild often stops at it.
    kind: random.pick(['join', 'join', 'measure']),
    // Without the words of its home, a form is the same wherever it moves.
    worded: random.chance(0.7),
    // A rule builds this form in a first step, and puts its result in the definition.
    probe: index > 0 && random.chance(0.4) ? random.below(index) : null,
  };
}

/** `plugin` is undefined, or says whether the outside plugin is `repeatable`. */
export function initialState(random, { plugin }) {
  const state = {
    plugin: plugin && { ...plugin, reads: random.pick(['task', 'need', 'ask']) },
    sources: { s0: 'v0', s1: 'v1' },
    notes: { 'notes/a.txt': 'v0', 'notes/b.txt': 'v1', 'notes/in/d.txt': 'v2' },
    /** A source that `notes/l.txt` is a link to. */
    linked: null,
    /** What `request.project.read` reads; null if the file is absent. */
    setting: 'v0',
    /** Each is written in one file, and reaches the results of the forms that come from there. */
    words: { rules: 0, lib: 0, deep: 0, ui: 0 },
    pluginWords: { entry: 0, imported: 0, required: 0, lazy: 0, option: 0, variable: 0 },
    comments: {},
    /** Where `Sources` is defined. */
    sourcesFile: valuesFiles[0],
    /** A form that the plugin defines as well as its home. The plugin is asked first. */
    shadowed: null,
    /** A values file that defines `Shared` in a way of its own. */
    sharedFile: null,
    /** One mistake, which the story mends after a build or two. */
    fault: null,
  };
  const count = 5 + random.below(3);
  state.forms = Array.from({ length: count }, (_, index) => randomForm(random, state, index, count));
  return state;
}
