// What a user, or bad luck, does between two builds. Each edit returns a note for the log of a failed run.
import fs from 'node:fs';
import { blobFile, filesUnder, overwrite } from '../faults/project.js';
import { Random } from './random.js';
import { directories, files, members, toolDirectories, valuesFiles } from './world.js';

function source({ world, random }) {
  const path = random.pick([...files, ...world.set, 'd0/a', 'd1/a']);
  world.write(path);
  return path;
}

function directoryEntry({ world, random }) {
  const path = `${random.pick(directories)}/${random.pick(['c', 'in/b', 'new/c'])}`;
  if (world.contents.has(path)) world.remove(path);
  else world.write(path);
  return path;
}

function form({ world, random }) {
  const index = random.below(world.forms.length);
  const field = random.pick(Object.keys(world.forms[index]));
  world.forms[index][field] = world.randomForm(index)[field];
  world.writeValues();
  return `F${index}.${field}`;
}

function bundle({ world, random }) {
  const path = random.pick(members.slice(1));
  if (random.chance(0.5)) world.bundleFiles[random.pick(['Sources', 'Set'])] = random.pick(valuesFiles);
  else {
    world.set = world.set.includes(path) ? world.set.filter((each) => each !== path) : [...world.set, path];
    world.pins.delete(path);
  }
  world.writeValues();
}

function comment({ world }) {
  world.comment++;
  world.writeValues();
}

/** Mistakes that only validation finds. The story mends one after a build or two. */
function flaw({ world, random }) {
  world.flaw = { file: random.pick(valuesFiles), text: random.pick(['"form": [],', '"forms": [],']) };
  world.writeValues();
  return world.flaw.file;
}

function tool({ world, random }) {
  const directory = random.pick(toolDirectories);
  if (directory === 'tools0' && random.chance(0.4)) world.remove('tools0/tool');
  else world.writeTool(directory, random.below(3));
  return directory;
}

function environment({ world, random, rig }) {
  const name = random.pick(['PATH', 'PASSED', 'UNDECLARED']);
  if (name !== 'PATH') rig.env[name] = random.pick(['p', 'qq']);
  else
    world.search = random.pick([
      toolDirectories,
      toolDirectories.toReversed(),
      ['unrelated', ...toolDirectories],
    ]);
  world.setSearch();
  return name;
}

function delivered({ rig, random, own, destination }) {
  const path = random.pick(filesUnder(rig.path(destination)).filter((each) => !own.has(each)));
  const how = random.pick(['edit', 'edit', 'delete', 'chmod', 'add', 'clear']);
  if (!path) return;
  if (how === 'delete') rig.remove(path);
  else if (how === 'chmod') fs.chmodSync(path, fs.statSync(path).mode ^ 0o111);
  else if (how === 'clear') {
    for (const each of filesUnder(rig.path(destination))) own.delete(each);
    rig.remove(destination);
  } else if (how === 'add') own.add(rig.write({ [`${destination}/mine`]: 'mine' }).path(destination, 'mine'));
  // An edited file that a later value lacks is the user's to keep, so only those in every value are edited.
  else if (/\/(out|short|m0)$/.test(path)) {
    const { size, mtime } = fs.statSync(path);
    fs.writeFileSync(path, '#'.repeat(size));
    fs.utimesSync(path, mtime, mtime);
  }
  return `${how} ${path}`;
}

function damage(story) {
  const { rig } = story;
  // Choices of its own, since the store's files differ from run to run and the rest of the story must not.
  const random = new Random(story.random.next());
  const part = random.pick(['values', 'values', 'traces', 'cache', 'cache']);
  const inUse = [...story.known.values()].flatMap(({ blobs }) => blobs);
  const all =
    part === 'values' && random.chance(0.5)
      ? inUse.map((each) => blobFile(rig, each))
      : filesUnder(`${rig.home}/${part}`);
  const share = random.pick([0.1, 0.4, 1]);
  for (const file of all) {
    if (!random.chance(share) || !fs.existsSync(file)) continue;
    const bytes = fs.readFileSync(file);
    const [at, how] = [random.below(bytes.length), random.below(3)];
    bytes[at] ^= 1 << random.below(8);
    if (how === 0) fs.rmSync(file);
    else overwrite(file, how === 1 ? bytes : bytes.subarray(0, at));
  }
  if (part === 'cache') for (const targets of story.owners.values()) targets.add('forgotten');
  story.audit();
  return `${share} of ${part}`;
}

const weighted = (...pairs) => pairs.flatMap(([weight, edit]) => Array(weight).fill(edit));

export const edits = weighted(
  [12, source],
  [3, directoryEntry],
  [4, form],
  [1, bundle],
  [1, comment],
  [1, flaw],
  [3, tool],
  [2, environment],
  [4, delivered],
  [3, damage],
);
