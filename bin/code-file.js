// A file of code that V8 compiled. It is a CRC-32 of the rest, in four bytes; one line of JSON,
// `{ version, origin, runs }`, padded with spaces because V8 copies data that is not aligned; and V8's data.
// `runs` are those that added to it.
const fs = require('node:fs');
const { crc32 } = require('node:zlib');

const version = 2;
let room = Buffer.alloc(0);

/** The file's bytes, until the next call. Memory that is touched for the first time costs more than the reading. */
function glanceAt(file, isTrusted = () => true) {
  const descriptor = fs.openSync(file, 'r');
  try {
    const stats = fs.fstatSync(descriptor);
    if (!isTrusted(stats)) throw new Error(`${file} is not trusted`);
    if (room.length < stats.size) room = Buffer.allocUnsafeSlow(2 * stats.size);
    let length = 0;
    for (let read = 1; read > 0 && length < stats.size; length += read)
      read = fs.readSync(descriptor, room, length, stats.size - length, length);
    return room.subarray(0, length);
  } finally {
    fs.closeSync(descriptor);
  }
}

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

function encode(origin, runs, data) {
  const line = Buffer.from(JSON.stringify({ version, origin, runs }));
  const header = Buffer.alloc((4 + line.length + 8) & ~7, ' ');
  line.copy(header, 4);
  header.write('\n', header.length - 1);
  header.writeUInt32LE(crc32(data, crc32(header.subarray(4))));
  return Buffer.concat([header, data]);
}

/** Undefined if the file is missing, damaged or of another origin. `data` is good until the next `glanceAt`. */
function readCode(file, origin, isShipped = false) {
  try {
    // Users may share a cache, and this is code to run.
    const bytes = glanceAt(file, ({ uid }) => isShipped || !process.geteuid || uid === process.geteuid());
    const end = bytes.indexOf('\n', 4) + 1;
    const header = JSON.parse(bytes.toString('utf8', 4, end));
    if (header.version !== version || header.origin !== origin) return undefined;
    if (bytes.readUInt32LE() !== crc32(bytes.subarray(4))) return undefined;
    return { runs: header.runs, data: bytes.subarray(end) };
  } catch {
    return undefined;
  }
}

module.exports = { encode, glanceAt, originOf, readCode };
