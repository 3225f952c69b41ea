// What a build from nothing gives for a state and a request. It is worked out here, without the engine.
import { sha256 } from '../../rig.js';
import { compute } from './function.js';
import { valuesFiles } from './state.js';

class Failure extends Error {}

const globs = {
  Left: /^notes\/[^/]*\.txt$/,
  Right: /^notes\/.*\.txt$/,
  Each: /^notes\/(?!.*deep\/)/,
  'notes/*.txt': /^notes\/[^/]*\.txt$/,
  'notes/**': /^notes\//,
};

class Evaluation {
  /** The record of each function that the build needs. */
  records = new Set();

  constructor(state) {
    this.state = state;
  }

  failIf(condition, why) {
    if (condition) throw new Failure(why);
  }

  run(form, given) {
    const result = compute(form, given);
    this.records.add(result.record);
    this.failIf(!result.out, 'a function fails');
    return result;
  }

  needScripts() {
    this.failIf(this.state.fault?.kind === 'script', 'a script is broken');
  }

  glob(name) {
    const { notes, linked, sources } = this.state;
    const all = { ...notes, ...(linked && { 'notes/l.txt': sources[linked] }) };
    return Object.fromEntries(Object.entries(all).filter(([path]) => globs[name].test(path)));
  }

  get libWord() {
    return `l${this.state.words.lib}d${this.state.words.deep}`;
  }

  /** What the home of a form makes of its salt. */
  word(index) {
    const { forms, fault, words, pluginWords: p, shadowed } = this.state;
    const { home, salt, worded, probe } = forms[index];
    if (valuesFiles.includes(home) && shadowed === index) return 'shadow';
    this.failIf(fault?.kind === 'lost' && fault.index === index, 'a form is not defined');
    if (valuesFiles.includes(home)) return `s${salt}`;
    if (home === 'plugin')
      return `s${salt}${worded ? `e${p.entry}i${p.imported}q${p.required}z${p.lazy}o${p.option}w${p.variable}` : ''}`;
    this.needScripts();
    const probed = probe === null ? '' : `p${this.form(probe).short}`;
    this.failIf(probed && fault?.kind === 'refusal', 'a rule refuses');
    return `s${salt}${probed}${worded ? `r${words.rules}${this.libWord}` : ''}`;
  }

  form(index) {
    const { kind, inputs } = this.state.forms[index];
    const word = this.word(index);
    const line = (input) => {
      if (typeof input === 'number') return this.form(input).out;
      return input === 'Shared' ? this.shared().out : this.state.sources[input];
    };
    const given = Object.fromEntries(inputs.map((input, n) => [`in${n}`, line(input)]));
    return this.run({ name: `F${index}`, word, kind }, given);
  }

  /** `Shared` is whatever this command line's rule defines, or else what a values file does. */
  shared() {
    const { rule, state } = this;
    const join = (word, given) => this.run({ name: 'Shared', word, kind: 'join' }, given);
    const ending = `${state.setting ?? 'unset'}u${state.words.ui}`;
    if (rule === 'Left') return join(`left${ending}`, this.glob(rule));
    if (rule === 'Right')
      return join(sha256(`${state.notes['notes/a.txt']}\n`).slice(0, 4) + ending, this.glob(rule));
    if (rule === 'Each') {
      const measured = Object.entries(this.glob(rule)).map(([path, line]) => {
        const form = { name: `File${/(\w)\.\w+$/.exec(path)[1]}`, word: this.libWord, kind: 'measure' };
        return [path, this.run(form, { in0: line }).out];
      });
      return join('each', Object.fromEntries(measured));
    }
    this.failIf(!state.sharedFile, 'only another command line defines Shared');
    return join('written', { in0: state.sources.s0 });
  }

  request({ rule, target, pattern, unposted }) {
    const { state } = this;
    this.rule = rule;
    // The Command rule defines no form, so it parses no values file.
    this.failIf(rule !== 'Command' && state.fault?.kind === 'values', 'a values file is wrong');
    if (rule) this.needScripts();
    if (rule === 'Command') return this.run({ name: 'Command', word: 'c', kind: 'join' }, this.glob(pattern));
    this.failIf(rule in globs && state.sharedFile, 'Shared is defined twice');
    this.failIf(unposted, 'only another command line posts the form');
    return this.form(target);
  }
}

/** `result` has `out` and `short`, and `records` the functions that make them; or else `failure` says why not. */
export function expect(state, request) {
  const evaluation = new Evaluation(state);
  try {
    return { result: evaluation.request(request), records: evaluation.records };
  } catch (error) {
    if (error instanceof Failure) return { failure: error.message };
    throw error;
  }
}
