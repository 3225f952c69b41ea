// The command lines that take turns in one project.
import { get, id } from '../../faults/project.js';
import { commandFor } from './files.js';

/** A few, so that each comes round often. All but `Command` share forms, and some share a destination. */
export function randomRequests(random, { forms }) {
  const top = () => forms.length - 1 - random.below(2);
  const plain = () => forms.length - 3 - random.below(2);
  const sides = ['Left', 'Right', 'Each'];
  sides.splice(random.below(3), 1);
  const others = [
    [{ rule: 'Neither', target: top() }, { target: plain() }],
    [{ target: top() }, { rule: 'Show', target: plain() }],
    [{ target: top() }, { target: plain() }],
    ['notes/*.txt', 'notes/**'].map((pattern) => ({ rule: 'Command', pattern })),
  ];
  return [...sides.map((rule) => ({ rule, target: top() })), { target: plain() }, ...random.pick(others)].map(
    (request, n) => ({ ...request, destination: random.chance(0.25) ? 'out/same' : `out/${n}` }),
  );
}

/**
 * Asks by id for a form that only a post defines, if that must fail. Looking for an unknown id runs
 * every `Rule.use`, and one that builds something might post the form on the way.
 */
export function withoutPost(request, { forms }) {
  const mightPost = forms.some(({ home, probe }) => home === 'use' && probe !== null);
  const unposted = !request.rule && forms[request.target].home === 'posted' && !mightPost;
  return { ...request, unposted };
}

export function wordsOf({ rule, target, pattern, destination, unposted }, state, script) {
  if (rule === 'Command') {
    const env = ['NAME=Command', 'WORD=c', 'KIND=join'].map((each) => `env[]=${each}`);
    const options = [`inputs=${pattern}`, `out=${destination}`, `script=${script}`, ...env];
    return ['run', 'FormworkStd_Rules.Command.Run@1.0.0', ...options];
  }
  const to = rule === 'Show' ? '-m short' : `-d ${destination}`;
  const command = unposted ? get(`F${target}`, to) : commandFor(state, target, to);
  return rule ? ['run', id(`Ui.${rule}`), `get=${command}`] : command.split(' ');
}
