import type { EventBody } from '@formwork/core';

export type TestOutcome = Omit<Extract<EventBody, { type: 'test' }>, 'type'>;

const entities: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\r': '&#13;',
};

/** XML 1.0 cannot hold most control characters even as references, so they are spelt out. Colours are dropped. */
function text(raw: string): string {
  return raw
    .replace(/\x1b\[[\d;]*[mK]/g, '')
    .replace(
      /[\0-\x08\v\f\x0e-\x1f]/g,
      (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
    )
    .replace(/[\ufffe\uffff]|\p{Surrogate}/gu, '\ufffd')
    .replace(/[&<>"\r]/g, (character) => entities[character]!);
}

const attributes = (values: Record<string, string | number>) =>
  Object.entries(values)
    .map(([name, value]) => ` ${name}="${text(String(value)).replaceAll('\n', '&#10;')}"`)
    .join('');
const seconds = (milliseconds: number) => (milliseconds / 1000).toFixed(3);

function testCase(
  project: string,
  { label, status, milliseconds, problem = '', output }: TestOutcome,
): string[] {
  const classname = [project, ...label.split(/[:/]/).slice(0, -1)].join('.');
  const element = status === 'not-built' ? 'error' : 'failure';
  return [
    `    <testcase${attributes({ name: label, classname, time: seconds(milliseconds) })}>`,
    ...(status === 'passed' ? [] : [`      <${element}${attributes({ message: problem, type: status })}/>`]),
    ...(output === '' ? [] : [`      <system-out>${text(output)}</system-out>`]),
    '    </testcase>',
  ];
}

export function junitXml(project: string, outcomes: readonly TestOutcome[]): string {
  const count = (...statuses: string[]) => outcomes.filter(({ status }) => statuses.includes(status)).length;
  const totals = attributes({
    name: project,
    tests: outcomes.length,
    failures: count('failed', 'timed-out'),
    errors: count('not-built'),
    time: seconds(outcomes.reduce((sum, { milliseconds }) => sum + milliseconds, 0)),
  });
  const cases = outcomes.flatMap((outcome) => testCase(project, outcome));
  const lines = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${totals}>`,
    `  <testsuite${totals}>`,
    ...cases,
    '  </testsuite>',
    '</testsuites>',
  ];
  return `${lines.join('\n')}\n`;
}
