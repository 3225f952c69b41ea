// What a user, or bad luck, does between two builds. Each edit returns a note for the log of a failed run.
import fs from 'node:fs';
import { filesUnder, overwrite } from '../../faults/project.js';
import { Random } from '../random.js';
import { commented } from './files.js';
import { notes, randomForm, randomHome, sources, text, valuesFiles } from './state.js';

/** Another of three values, so that the edit is one and yet soon undone. */
const another = (random, value) => (value + 1 + random.below(2)) % 3;

function source({ state, random }) {
  const path = random.pick(sources);
  return `${path} ${(state.sources[path] = text(random))}`;
}

function note({ state, random }) {
  const path = random.pick(Object.keys(state.notes));
  return `${path} ${(state.notes[path] = text(random))}`;
}

function addOrDelete({ state, random }) {
  const path = random.pick(notes.slice(1));
  if (path in state.notes) delete state.notes[path];
  else state.notes[path] = text(random);
  return `${path} ${state.notes[path] ?? 'deleted'}`;
}

function setting({ state, random }) {
  return (state.setting = random.chance(0.3) ? null : text(random));
}

function script({ state, random }) {
  const name = random.pick(Object.keys(state.words));
  return `${name} ${(state.words[name] = another(random, state.words[name]))}`;
}

function comment({ state, random }) {
  const file = random.pick(commented);
  return `${file} ${(state.comments[file] = (state.comments[file] ?? 0) + 1)}`;
}

function touch({ files, rig, random }) {
  const path = random.pick([...files.written.keys()]);
  files.write(path, rig.read(path));
  return path;
}

function form({ state, random }) {
  const index = random.below(state.forms.length);
  const field = random.pick(['inputs', 'salt', 'kind', 'worded', 'probe']);
  state.forms[index][field] = randomForm(random, state, index, state.forms.length)[field];
  return `F${index}.${field} ${state.forms[index][field]}`;
}

function move({ state, random }) {
  if (random.chance(0.15)) return `Sources ${(state.sourcesFile = random.pick(valuesFiles))}`;
  const index = random.below(state.forms.length);
  return `F${index} ${(state.forms[index].home = randomHome(random, state))}`;
}

/** As a checkout of another branch does. */
function revert(story) {
  const back = story.random.below(Math.min(story.history.length, 6)) + 1;
  story.state = structuredClone(story.history.at(-back));
  return back;
}

function writeShared({ state, random }) {
  return (state.sharedFile = random.pick(valuesFiles));
}

function fault({ state, random }) {
  const kind = random.pick(['values', 'script', 'refusal', 'lost', 'lost', 'source', 'note']);
  if (kind === 'source') state.sources[random.pick(sources)] = 'bad';
  else if (kind === 'note') state.notes[random.pick(Object.keys(state.notes))] = 'bad';
  else state.fault = { kind, file: random.pick(valuesFiles), index: random.below(state.forms.length) };
  return `${kind} ${JSON.stringify(state.fault)}`;
}

/** Undoes, more often than not, what makes builds fail. */
export function mend({ state, random }) {
  if (random.chance(0.6)) state.fault = null;
  if (random.chance(0.4)) state.sharedFile = null;
  for (const lines of [state.sources, state.notes]) {
    for (const path in lines) if (lines[path] === 'bad' && random.chance(0.6)) lines[path] = text(random);
  }
}

function delivered({ rig, random, requests }) {
  const path = random.pick(requests).destination + random.pick(['', '/out', '/short']);
  rig.remove(path);
  return path;
}

/** Whatever is in the cache may be lost, cut, corrupted or put back from an earlier day. */
function cache(story) {
  // Choices of its own, since the cache's files differ from run to run and the rest of the story must not.
  const random = new Random(story.random.next());
  const how = random.pick(['delete', 'cut', 'flip', 'restore']);
  const earlier = story.savedCache ?? new Map();
  story.savedCache = new Map(
    filesUnder(`${story.rig.home}/cache`).map((file) => [file, fs.readFileSync(file)]),
  );
  for (const [file, saved] of story.savedCache) {
    if (random.chance(0.3)) continue;
    const [bytes, at] = [Buffer.from(saved), random.below(saved.length)];
    bytes[at] ^= 1 << random.below(8);
    if (how === 'delete') fs.rmSync(file);
    else
      overwrite(file, { cut: saved.subarray(0, at), flip: bytes, restore: earlier.get(file) ?? saved }[how]);
  }
  return how;
}

function pluginWord({ state, random }) {
  const name = random.pick(Object.keys(state.pluginWords));
  return `${name} ${(state.pluginWords[name] = another(random, state.pluginWords[name]))}`;
}

function shadow({ state, random }) {
  const written = [...state.forms.keys()].filter((index) => valuesFiles.includes(state.forms[index].home));
  return (state.shadowed = state.shadowed === null ? (random.pick(written) ?? null) : null);
}

const weighted = (...pairs) => pairs.flatMap(([weight, edit]) => Array(weight).fill(edit));

const always = weighted(
  [4, source],
  [4, note],
  [4, addOrDelete],
  [2, setting],
  [4, script],
  [2, comment],
  [2, touch],
  [3, form],
  [4, move],
  [3, revert],
  [1, writeShared],
  [3, fault],
  [2, delivered],
  [2, cache],
);

export const editsFor = ({ plugin }) =>
  plugin ? [...always, ...weighted([12, pluginWord], [3, shadow])] : always;
