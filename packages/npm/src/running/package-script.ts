// One script of one package, as a step.
import { entryAt, entryContent, type Task, type TaskKind, type Tree } from '@formwork/core';
import {
  isWithin,
  joinPath,
  runStep,
  type Script,
  scriptResults,
  scriptStep,
  showLabel,
} from '@formwork/target-kit';
import { programDigests } from '../installing/install-scripts.js';
import { type Package, packagesKind } from '../project/packages.js';
import { npmRun, withNpm } from '../tool/npm-script.js';
import { layOut, topName } from './layout.js';
import type { Made, Recipe } from './recipe.js';

/** The words in a package's scripts that stand where a program's name does. */
function commandsIn({ scripts }: Package): string[] {
  const commands = Object.values(scripts).flatMap((text) => text.split(/[;&|(`\n]+/));
  const names = commands.flatMap(
    (text) => /^\s*(?:\w+=\S*\s+)*([\w+-][\w.+-]*)(?![^\s)])/.exec(text)?.[1] ?? [],
  );
  return [...new Set(names)].filter((name) => !['node', 'npm', 'npx'].includes(name)).sort();
}

/** `hidden` has the packages that the script cannot see. */
export async function packageScript(task: Task, recipe: Recipe, directory: string) {
  const { root } = recipe;
  const packages = await task.ask(packagesKind, root);
  const own = packages.find((each) => each.directory === directory)!;
  const make = (each: Recipe, other: string) => task.ask(runKind, { recipe: each, directory: other });
  const { tree, parcels, hidden } = await layOut(task, { recipe, packages, own, make });
  const isInstalled = (name: string) =>
    [root, directory].some((each) => entryAt(tree, joinPath(each, 'node_modules/.bin', name)));
  const args = recipe.named.includes(directory) ? recipe.args : [];
  const script: Script = await withNpm(task, root, {
    commands: [['sh', '-c', `exec ${npmRun} -- "$@"`, 'sh', recipe.script, ...args]],
    directory,
    inputs: tree,
    parcels,
    tools: recipe.tools,
    environment: recipe.environment,
    machine: await programDigests(
      task,
      commandsIn(own).filter((name) => !isInstalled(name)),
    ),
  });
  return { script, own, hidden, tree };
}

/** For a failure that looks as if the script missed something. */
function hintFor(output: string, own: Package, hidden: readonly Package[]): string {
  const complaints = output.match(
    /^.*(?:(?:cannot|could not|n't|to) (?:find|resolve)|not found|no such file).*/gim,
  );
  if (!complaints) return '';
  const words = new Set(complaints.join().match(/(?:@[\w.-]+\/)?[\w.-]+/g));
  const sibling = hidden.find(({ name }) => words.has(name));
  return sibling
    ? `Add ${sibling.name} to the dependencies in ${joinPath(own.directory, 'package.json')}, and run \`npm install\`.`
    : 'If it needs a file that it was not given, such as one that git ignores, name that in `inputs`.';
}

/** The names at the top of a package under which something differs from what the script was given. */
function changedNames(given: Tree, directory: string, left: Tree): Set<string> {
  const changed = left.filter((entry) => {
    const before = entryAt(given, joinPath(directory, entry.path));
    return !before || entryContent(before) !== entryContent(entry);
  });
  return new Set(changed.map(({ path }) => topName(path)));
}

export const runKind: TaskKind<{ recipe: Recipe; directory: string }, Made> = {
  name: 'npm-run',
  label: ({ recipe, directory }) => `${showLabel(recipe.label)} in ${directory || '.'}`,
  async run(task, { recipe, directory }) {
    const { label, outputs, named } = recipe;
    const { script, own, hidden, tree } = await packageScript(task, recipe, directory);
    // Those that need the package need these, whether or not `outputs` has them.
    const entryPoints = own.entryPoints.filter((name) =>
      /^(?!node_modules$|package\.json$)[^*]+$/.test(name),
    );
    const step = scriptStep(task, 'run', label, {
      ...script,
      outputs: [...new Set([...outputs, ...entryPoints])].sort(),
    });
    const isOnly = named.length === 1 && named[0] === directory;
    const collected = await runStep(task, {
      ...step,
      ...(!isOnly && { label: `${step.label} in ${directory || '.'}`, preliminary: true }),
      // An output may be another package's to write, so the target checks them when all have run.
      accept: undefined,
      hint: (output) => hintFor(output, own, hidden),
    });
    const left = scriptResults({ ...script, outputs: entryPoints }, collected);
    const changed = changedNames(tree, directory, left);
    return {
      results: scriptResults({ ...script, outputs }, collected),
      entryPoints: left.filter(
        ({ path }) => changed.has(topName(path)) && !outputs.some((each) => isWithin(path, each)),
      ),
    };
  },
};
