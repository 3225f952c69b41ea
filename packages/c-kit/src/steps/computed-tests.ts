// No compiler says what a `__has_include` was after, and where a macro gives the name, the text does not either.
// Two experiments with the preprocessor find out, and only a source that has such a test pays for them.
//
// - It is run beside an empty file for each of the project's that it was not given. If that changes what it makes,
//   halving the list finds the file that matters. This is exact, for the project's files.
// - It is made to print each name, as `telling.ts` says. This finds those that lead anywhere else.
//
// A system header that is included by its absolute path cannot be made to print. Then no result is kept, and `in-place.ts` checks that nothing was missed.
import { BuildError, entryAt, quotePosix, type Task, tidyTree, type Tree } from '@formwork/core';
import { pathArgument } from '@formwork/target-kit';
import type { Given } from '../headers/given.js';
import { partTwins } from '../headers/twins.js';
import { askTool, depfile, madeBy, toolAction } from '../toolchain/action.js';
import { comparisonScript } from './in-place.js';
import { asFound, type CompilePlan, listingScript } from './plan.js';
import { readTelling, telling } from './telling.js';

const answer = '.formwork-answer';
/** An older clang does not take the time from SOURCE_DATE_EPOCH. */
const timeless = ['-D__TIME__=""', '-D__DATE__=""', '-D__TIMESTAMP__=""'];
const shell = (words: string[]) => `"$@" ${words.map(quotePosix).join(' ')}`;

/** Writes a digest of the preprocessed source on the first line of `answer`, and then what `more` prints. */
function script(plan: CompilePlan, source: string, more: string): string {
  const file = pathArgument(source);
  const listing = [...asFound(plan), '-MD', '-MF', depfile];
  return [
    `${shell([...listing, ...timeless, '-w', '-E', file])} >../text 2>../errors`,
    '[ $? -le 1 ] || exit',
    `[ -s ${depfile} ] || { ${listingScript(plan, source)}; }`,
    `{ cat ../text ../errors | sha256sum\n${more}\ntrue; } >${answer}`,
  ].join('\n');
}

/** `culprit` has a test whose names are unknown. */
async function requireNoneMissed(
  task: Task,
  plan: CompilePlan,
  source: string,
  given: Given,
  culprit: string,
) {
  const hint = "Put the header's directory in `includes`, and include it by its name.";
  const { inputs } = given;
  const twins = partTwins(inputs).map((words) => words.map(quotePosix).join(' '));
  const check = [...twins, comparisonScript(task, plan, source, timeless)].join('\n');
  const machine = { 'time of asking': String(Math.random()) };
  const verdict = await askTool(task, `check what ${source} tests for`, `${check}\ntrue`, plan.command, {
    inputs,
    machine,
  });
  if (verdict !== 'same\n')
    throw new BuildError({
      message: `${culprit} finds a file outside the project with __has_include, and Formwork cannot tell which`,
      hint,
    });
  task.warn({
    message: `Formwork cannot tell which files outside the project ${culprit} tests for with __has_include, so ${source} is compiled in every build`,
    hint,
  });
}

/** Gives the source all that its tests can find, and says whether it lacked any. */
export async function settleTests(
  task: Task,
  plan: CompilePlan,
  source: string,
  given: Given,
): Promise<boolean> {
  const before = given.size;
  const preprocess = async (more: Tree) => {
    const told = more.length === 0 ? await telling(task, plan, source, given) : { script: '', inputs: [] };
    const inputs = tidyTree([...given.inputs, ...more, ...told.inputs]);
    const command = ['sh', '-c', script(plan, source, told.script), 'sh', ...plan.command];
    const commands = [...partTwins(given.inputs), command];
    const outputs = await task.build.runAction(task, {
      action: toolAction(task, { commands, inputs, outputs: [answer], reports: true }),
      label: `find what ${source} tests for`,
      incidental: true,
      secrets: task.build.settings.passEnv,
      machine: { ...plan.machine, ...given.machine },
      sought: (reported) => given.sought(reported),
      ...(more.length === 0 && { lacks: (attempt) => given.lacks(attempt) }),
    });
    const file = entryAt(madeBy(outputs), answer);
    return file?.type === 'file' ? (await task.build.store.bytes(file)).toString() : '';
  };

  let culprit: string | undefined;
  for (let known = -1; known < given.size;) {
    known = given.size;
    const text = await preprocess([]);
    const { names, unheard } = readTelling(text, given);
    await given.lookEverywhere(names);
    culprit = unheard[0];
    if (culprit) given.distrust();
    if (known < given.size) continue;

    const others = await given.others(culprit !== undefined);
    const matters = async (count: number) => !text.startsWith(await preprocess(others.slice(0, count)));
    if (others.length === 0 || !(await matters(others.length))) break;
    let [same, different] = [0, others.length];
    while (different - same > 1) {
      const middle = (same + different) >> 1;
      if (await matters(middle)) different = middle;
      else same = middle;
    }
    await given.takeOther(others[same]!);
  }
  if (culprit) await requireNoneMissed(task, plan, source, given, culprit);
  given.markTested();
  return given.size > before;
}
