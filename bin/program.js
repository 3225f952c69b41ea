// Loads the bundle with code that V8 compiled in an earlier run, which halves the time to start.
// The build leaves such code beside the bundle. Any other runtime makes its own, in the user's cache.
const fs = require('node:fs');
const { dirname, join } = require('node:path');
const { Script } = require('node:vm');
const { crc32 } = require('node:zlib');

const filename = join(__dirname, '../dist/lib/formwork.cjs');
const shippedFile = `${filename}.code`;

/**
 * All that compiled code depends on. V8 itself compares only its version, its flags and the source's length,
 * and crashes on code from another release of Node that has the same V8.
 */
function originOf(source) {
  // An executable starts with the linker's id for that very build.
  const head = Buffer.alloc(4096);
  const descriptor = fs.openSync(process.execPath, 'r');
  try {
    fs.readSync(descriptor, head, 0, head.length, 0);
    const { size, mtimeMs } = fs.fstatSync(descriptor);
    // Where Node is a library, its executable is a stub that only its date tells from the last package's.
    const date = process.config.variables.node_shared ? mtimeMs : 0;
    const flags = [...process.execArgv, process.env.NODE_OPTIONS ?? ''].join(' ');
    return JSON.stringify([
      [process.versions, process.platform, process.arch, size, date, crc32(head)],
      flags.replace(/(?:^|\s)(?:-r|--require|--import)[= ]\S+/g, '').trim(),
      [source.length, crc32(source)],
    ]);
  } finally {
    fs.closeSync(descriptor);
  }
}

// A code file is a CRC-32 of the rest, in four bytes; one line of JSON, `{ version, origin, commands }`, padded
// with spaces because V8 copies data that is not aligned; and V8's data. `commands` are the runs that added to it.
const version = 1;

function encode(origin, commands, data) {
  const line = Buffer.from(JSON.stringify({ version, origin, commands }));
  const header = Buffer.alloc((4 + line.length + 8) & ~7, ' ');
  line.copy(header, 4);
  header.write('\n', header.length - 1);
  header.writeUInt32LE(crc32(data, crc32(header.subarray(4))));
  return Buffer.concat([header, data]);
}

/** Undefined if the file is missing, damaged or of another origin. */
function readCode(file, origin) {
  try {
    const bytes = fs.readFileSync(file);
    const end = bytes.indexOf('\n', 4) + 1;
    const header = JSON.parse(bytes.toString('utf8', 4, end));
    if (header.version !== version || header.origin !== origin) return undefined;
    if (bytes.readUInt32LE() !== crc32(bytes.subarray(4))) return undefined;
    return { commands: header.commands, data: bytes.subarray(end) };
  } catch {
    return undefined;
  }
}

/** With `shipping`, the code of this run is saved beside the bundle. */
function load({ shipping = false } = {}) {
  const source = fs.readFileSync(filename);
  let origin;
  try {
    origin = originOf(source);
  } catch {
    // A runtime that cannot be read cannot be recognized.
  }
  const shipped = origin && readCode(shippedFile, origin);
  const cache = origin && !shipped && !shipping && require('./code-cache.js').open(crc32(origin));
  const code = shipped || (cache && cache.isOwn && readCode(cache.file, origin)) || undefined;
  const script = new Script(source.toString('latin1'), { filename, cachedData: code?.data });

  const compiled = (commands) => encode(origin, commands, script.createCachedData());
  if (shipping) process.on('exit', () => fs.writeFileSync(shippedFile, compiled([])));
  else if (cache) cache.addThisRun(code && !script.cachedDataRejected ? code.commands : [], compiled);

  const bundle = { exports: {} };
  script.runInThisContext()(bundle, bundle.exports, require, filename, dirname(filename));
  return bundle.exports;
}

function run(invocation, program = load()) {
  const programFiles = [filename, join(dirname(filename), 'start.cjs')];
  return program.formwork({ ...invocation, repeatable: true, programFiles });
}

module.exports = { load, run };
