// A form that uses ${CACHE} and its five siblings after a `cd`, for each executor to run.
import { asset, form, id } from './project.js';

const names = ['HOME', 'CACHE', 'DATA', 'CONFIG', 'STATE', 'RUNTIME'];

export const afterChangeOfDirectory = ['tool', ...names];

export function usingOwnDirectories(rig) {
  rig.write({
    tool: '#!/bin/sh\necho tool\n',
    ...Object.fromEntries(names.map((name) => [name, `${name}\n`])),
  });
  const own = form('Own', {
    precommands: [
      asset('tool', '-f ${CACHE}${/}bin${/}own-tool'),
      ...names.map((name) => asset(name, `-f \${${name}}/name`)),
    ],
    envmods: ['<PATH=${CACHE}${/}bin'],
    args: [
      'sh',
      '-ec',
      `'cd "$0"; { own-tool; cat "$@"; } >out'`,
      '${SLOT.request}',
      ...names.map((name) => `\${${name}}/name`),
    ],
  });
  return rig.values({ forms: [own], bundles: [rig.bundle(id('Files'), ['tool', ...names])] });
}
