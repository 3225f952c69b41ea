// `signify -z` keeps the signature in the gzip header's comment. What it signs follows it there:
// some NAME=VALUE lines, an empty line, and a digest for each block of the compressed data.
import { hash } from 'node:crypto';
import { BuildError } from '@formwork/core';

const algorithm = 'SHA512/256';
const blockSize = 65536;
const flags = { crc: 2, extra: 4, name: 8, comment: 16 };

function split(file: Buffer, name: string): { comment: Buffer | undefined; body: Buffer } {
  const refuse = (): never => {
    throw new BuildError({ message: `${name} is not a gzip file` });
  };
  if (file.length < 12 || file.toString('hex', 0, 3) !== '1f8b08') refuse();
  const has = (flag: number) => (file[3]! & flag) !== 0;
  let at = has(flags.extra) ? 12 + file.readUInt16LE(10) : 10;
  const text = () => {
    const [start, end] = [at, file.indexOf(0, at)];
    at = end < 0 ? refuse() : end + 1;
    return file.subarray(start, end);
  };
  if (has(flags.name)) text();
  const comment = has(flags.comment) ? text() : undefined;
  return { comment, body: file.subarray(has(flags.crc) ? at + 2 : at) };
}

function digests(body: Buffer, size: number): string {
  let lines = '';
  for (let at = 0; at < body.length; at += size)
    lines += `${hash('sha512-256', body.subarray(at, at + size))}\n`;
  return lines;
}

export function signGzip(
  file: Buffer,
  name: string,
  about: { key: string; date: Date },
  sign: (message: Buffer) => string,
): Buffer {
  const { body } = split(file, name);
  const date = `${about.date.toISOString().slice(0, 19)}Z`;
  const fields = `date=${date}\nkey=${about.key}\nalgorithm=${algorithm}\nblocksize=${blockSize}\n`;
  const message = Buffer.from(`${fields}\n${digests(body, blockSize)}`);
  const header = Buffer.from([0x1f, 0x8b, 8, flags.comment, 0, 0, 0, 0, file[8]!, 3]);
  return Buffer.concat([header, Buffer.from(sign(message)), message, Buffer.from([0]), body]);
}

/** `verify` is given the signature with its embedded message, and returns the message. */
export function verifyGzip(file: Buffer, name: string, verify: (signed: Buffer) => Buffer): void {
  const { comment, body } = split(file, name);
  if (!comment) throw new BuildError({ message: `${name} is a gzip file with no signature` });
  const [fields = '', listed = ''] = verify(comment).toString().split('\n\n');
  const size = Number(/^blocksize=([1-9]\d*)$/m.exec(fields)?.[1]);
  if (!size || !fields.split('\n').includes(`algorithm=${algorithm}`)) {
    throw new BuildError({ message: `${name} is signed with block digests other than ${algorithm}` });
  }
  if (listed !== digests(body, size)) {
    throw new BuildError({ message: `signature verification failed: ${name} changed after it was signed` });
  }
}
