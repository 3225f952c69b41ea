// The least that one thread of Node must do for the cases of small files. There is no validation, graph or record of
// deliveries, and the store is one file with no index. `node floor.cjs hash|zip|extract STORE`
// `look` is the least that tells whether a step has changed one of its inputs: a `stat` for each.
const { hash } = require('node:crypto');
const fs = require('node:fs');
const zlib = require('node:zlib');

const [work, store] = process.argv.slice(2);
const [kept, buffer] = [[], Buffer.allocUnsafeSlow(64 << 20)];
let filled = 0;

function keep(bytes, pinned) {
  const digest = hash('sha256', bytes);
  if (pinned && pinned !== digest) throw new Error('a file has changed');
  kept.push(bytes);
  return bytes;
}

function* sources() {
  for (const { path, checksum } of JSON.parse(fs.readFileSync('Data/values.json', 'utf8')).bundles[0]
    .assets) {
    const file = fs.openSync(`data/${path}`, 'r');
    // The stamp, by which the next build knows that the file is unchanged.
    const { size } = fs.fstatSync(file);
    yield keep(
      buffer.subarray(filled, (filled += fs.readSync(file, buffer, filled, size, 0))),
      checksum.sha256,
    );
    fs.closeSync(file);
  }
}

function extract() {
  const zip = fs.readFileSync('data.zip');
  const made = new Set();
  for (let at = 0; zip.readUInt32LE(at) === 0x04034b50;) {
    const [size, nameEnd] = [zip.readUInt32LE(at + 18), at + 30 + zip.readUInt16LE(at + 26)];
    const start = nameEnd + zip.readUInt16LE(at + 28);
    const path = `out/${zip.toString('utf8', at + 30, nameEnd)}`;
    const directory = path.slice(0, path.lastIndexOf('/'));
    if (!made.has(directory)) fs.mkdirSync(directory, { recursive: true });
    made.add(directory);
    const file = fs.openSync(path, 'wx');
    fs.writeSync(file, keep(zlib.inflateRawSync(zip.subarray(start, start + size), { chunkSize: 4000 })));
    fs.fstatSync(file);
    fs.closeSync(file);
    at = start + size;
  }
}

if (work === 'look') {
  const { lstat } = process.binding('fs');
  for (let at = 0; at < 20_000; at++)
    lstat(`${process.cwd()}/modules/${at % 200}/${at}`, false, undefined, false);
  process.exit();
}
if (work === 'extract') extract();
else if (work === 'hash') for (const _ of sources());
else {
  const deflate = (bytes) => zlib.deflateRawSync(bytes, { level: 5, chunkSize: 4000 });
  fs.writeFileSync('out.zip', keep(Buffer.concat(Array.from(sources(), deflate))));
}
fs.mkdirSync(store, { recursive: true });
fs.writevSync(fs.openSync(`${store}/pack`, 'wx'), kept);
