// Compiled code for runtimes other than the one that built the bundle, in `cache/code/`, since the
// installation may be read-only. It only saves time, so no failure here is reported.
const fs = require('node:fs');
const { dirname, join } = require('node:path');
const { defaultDirectories } = require('../dist/lib/directories.cjs');

/** Each is about a megabyte, for one runtime and one bundle. */
const mostFiles = 6;
/** V8 compiles only what runs, so each command adds its code: twice, since a rebuild takes other paths. */
const runsOfCommand = 2;
const mostRuns = 24;

function save(file, bytes) {
  const directory = dirname(file);
  const temporary = `${file}.${process.pid}-${Math.random().toString(36).slice(2)}`;
  fs.mkdirSync(directory, { recursive: true });
  try {
    fs.writeFileSync(temporary, bytes, { mode: 0o600, flag: 'wx' });
    fs.renameSync(temporary, file);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
  // What a killed process left counts as a file like any other, and goes in its turn.
  const written = (path) => fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const others = fs
    .readdirSync(directory)
    .map((name) => join(directory, name))
    .filter((path) => path !== file)
    .sort((a, b) => written(b) - written(a));
  for (const path of others.slice(mostFiles - 1)) fs.rmSync(path, { force: true });
}

/** Undefined if there is no cache directory to be had. */
function open(number) {
  const locate = () => join(defaultDirectories(process.env).cache, 'code', number.toString(16));
  let file, stats;
  try {
    file = locate();
    stats = fs.statSync(file, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
  return {
    file,
    /** Users may share a cache, and this is code to run. */
    isOwn: !process.geteuid || stats?.uid === process.geteuid(),
    addThisRun(commands, compiled) {
      const command = process.argv.slice(2).find((word) => /^[a-z][a-z-]{0,30}$/.test(word)) ?? '';
      if (commands.length >= mostRuns) return;
      if (commands.filter((each) => each === command).length >= runsOfCommand) return;
      process.on('exit', () => {
        try {
          // A relative FORMWORK_HOME means another directory after -C.
          if (locate() === file) save(file, compiled([...commands, command]));
        } catch {
          // The next start is as slow as this one.
        }
      });
    },
  };
}

module.exports = { open };
