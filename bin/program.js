// Loads the bundle with code that V8 compiled in an earlier run, which halves the time to start.
// The build leaves such code beside the bundle. Any other runtime makes its own, in the user's cache. So does a
// project that is built often: code for just what its builds run is smaller, and yet has its languages.
const fs = require('node:fs');
const { basename, dirname, join } = require('node:path');
const { Script } = require('node:vm');
const { crc32 } = require('node:zlib');
const { encode, glanceAt, originOf, readCode } = require('./code-file.js');

const filename = join(__dirname, '../dist/lib/formwork.cjs');
const shippedFile = `${filename}.code`;

/** V8 compiles only what runs, so each command adds its code: twice, since a rebuild takes other paths. */
const runsOfCommand = 2;
const mostRuns = 24;
/** A project gets code of its own after this many builds that had something to do. */
const oftenBuilt = 3;
/** It is added to now and then, since later builds may take yet other paths. */
const buildsBetween = 16;

/** The code to start from, and the `file` to which this run may add its own. */
function chooseCode(origin, graph) {
  if (graph?.size > 0) {
    const file = join(dirname(graph.file), '../code', `project-${basename(graph.file)}`);
    const code = fs.existsSync(file) ? readCode(file, origin) : undefined;
    const { segments } = graph.growth;
    const isDue = segments % buildsBetween === 0 && segments;
    // `gc` may remove the graph, and this file with it.
    if (code || segments >= oftenBuilt)
      return { code, file: () => fs.existsSync(graph.file) && file, mark: isDue || '' };
  }
  const shipped = readCode(shippedFile, origin, true);
  if (shipped) return { code: shipped };
  const file = () => require('./code-cache.js').fileFor(crc32(origin));
  return { code: readCode(file(), origin), file, mark: '' };
}

/** With `shipping`, the code of this run is saved beside the bundle. `graph` is that of the project, if it is known. */
function load({ shipping = false, graph } = {}) {
  const source = glanceAt(filename);
  const text = source.toString('latin1');
  let origin;
  try {
    origin = originOf(source);
  } catch {
    // A runtime that cannot be read cannot be recognized.
  }
  const { code, file, mark } = !origin
    ? {}
    : shipping
      ? { code: readCode(shippedFile, origin, true) }
      : chooseCode(origin, graph);
  const script = new Script(text, { filename, cachedData: code?.data });

  const compiled = (runs) => encode(origin, runs, script.createCachedData());
  if (shipping) process.on('exit', () => fs.writeFileSync(shippedFile, compiled([])));
  const runs = code && !script.cachedDataRejected ? code.runs : [];
  const thisRun = (process.argv.slice(2).find((word) => /^[a-z][a-z-]{0,30}$/.test(word)) ?? '') + mark;
  const isNew = runs.filter((each) => each === thisRun).length < (mark ? 1 : runsOfCommand);
  const target = runs.length < mostRuns && isNew && file?.();
  // A relative FORMWORK_HOME means another directory after -C.
  if (target)
    require('./code-cache.js').saveAtExit(target, () => file() === target && compiled([...runs, thisRun]));

  const bundle = { exports: {} };
  script.runInThisContext()(bundle, bundle.exports, require, filename, dirname(filename));
  return bundle.exports;
}

function run(invocation, program = load({ graph: invocation.lookup?.record?.survey.graph })) {
  const programFiles = [filename, join(dirname(filename), 'start.cjs')];
  return program.formwork({ ...invocation, repeatable: true, programFiles });
}

module.exports = { load, run };
