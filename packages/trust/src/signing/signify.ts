// OpenBSD's signify formats. Each file is a comment line, then one line of base 64 that holds:
//   public key  "Ed", key number (8), Ed25519 public key (32)
//   signature   "Ed", key number (8), signature (64)
//   secret key  "Ed", "BK", rounds (4), salt (16), checksum (8), key number (8), seed and public key (64)
// With rounds above zero, the last field is masked by bcrypt_pbkdf of a passphrase.
import {
  createPrivateKey,
  createPublicKey,
  hash,
  type KeyObject,
  randomBytes,
  sign,
  verify,
} from 'node:crypto';
import { BuildError, decodeText } from '@formwork/core';

export interface PublicKey {
  /** The base 64 line, which is the key's identity. */
  id: string;
  /** In hex. It only tells keys apart: anyone can choose it. */
  number: string;
  comment: string;
  object: KeyObject;
}

export interface SecretKey {
  publicKey: PublicKey;
  object: KeyObject;
}

export interface Signature {
  number: string;
  comment: string;
  bytes: Buffer;
}

const commentStart = 'untrusted comment: ';
const sizes = { 'public key': 42, signature: 74, 'secret key': 104 } as const;
type Kind = keyof typeof sizes;
const usualRounds = 42;
const mostRounds = 1024;
const pkcs8Start = Buffer.from('302e020100300506032b657004220420', 'hex');

/** The comment is optional, and line ends may be CRLF or a written `\n`, as CI variables often have them. */
function decode(source: string | Uint8Array, kind: Kind, name: string): { comment: string; bytes: Buffer } {
  const text = typeof source === 'string' ? source : decodeText(name, source).text;
  const lines = (text.trim().includes('\n') ? text : text.replaceAll('\\n', '\n')).trim().split(/[\r\n]+/);
  const comment = lines[0]!.startsWith(commentStart.trim()) ? lines.shift()!.slice(commentStart.length) : '';
  const line = lines.join('\n').trim();
  const bytes = Buffer.from(line, 'base64');
  const sound = bytes.toString('base64') === line && bytes.toString('latin1', 0, 2) === 'Ed';
  if (sound && bytes.length === sizes[kind]) return { comment, bytes };
  const other = sound && Object.entries(sizes).find(([, size]) => size === bytes.length)?.[0];
  throw new BuildError({
    message: other ? `${name} is a ${other}, not a ${kind}` : `${name} is not a signify ${kind}`,
    hint: `A ${kind} is a line that starts with \`${commentStart.trim()}\`, then one that starts with RW.`,
  });
}

function encode(comment: string, ...fields: (string | Uint8Array)[]): string {
  if (/[\r\n\0]/.test(comment) || Buffer.byteLength(comment) >= 1024 - commentStart.length) {
    throw new BuildError({ message: 'a signify comment is one line of at most 1,000 bytes' });
  }
  return `${commentStart}${comment}\n${Buffer.concat(fields.map((field) => Buffer.from(field))).toString('base64')}\n`;
}

function publicKeyOf(number: Buffer, point: Buffer, comment: string): PublicKey {
  return {
    id: Buffer.concat([Buffer.from('Ed'), number, point]).toString('base64'),
    number: number.toString('hex'),
    comment,
    object: createPublicKey({
      format: 'jwk',
      key: { kty: 'OKP', crv: 'Ed25519', x: point.toString('base64url') },
    }),
  };
}

function secretKeyOf(number: Buffer, seed: Buffer, comment: string): SecretKey {
  const object = createPrivateKey({ key: Buffer.concat([pkcs8Start, seed]), format: 'der', type: 'pkcs8' });
  const point = Buffer.from(object.export({ format: 'jwk' }).x!, 'base64url');
  return { object, publicKey: publicKeyOf(number, point, comment) };
}

async function mask(secret: Buffer, passphrase: string, salt: Buffer, rounds: number): Promise<Buffer> {
  const { default: bcrypt } = await import('bcrypt-pbkdf');
  const phrase = Buffer.from(passphrase);
  const key = Buffer.alloc(secret.length);
  bcrypt.pbkdf(phrase, phrase.length, salt, salt.length, key, key.length, rounds);
  return Buffer.from(secret.map((byte, at) => byte ^ key[at]!));
}

const checksumOf = (secret: Buffer) => hash('sha512', secret, 'buffer').subarray(0, 8);

/** `name` says in an error where the text came from. */
export function parsePublicKey(source: string | Uint8Array, name: string): PublicKey {
  const { comment, bytes } = decode(source, 'public key', name);
  return publicKeyOf(bytes.subarray(2, 10), bytes.subarray(10), comment);
}

export function parseSignature(source: string | Uint8Array, name: string): Signature {
  const { comment, bytes } = decode(source, 'signature', name);
  return { comment, number: bytes.toString('hex', 2, 10), bytes: bytes.subarray(10) };
}

export async function parseSecretKey(
  source: string | Uint8Array,
  name: string,
  passphrase?: () => Promise<string>,
): Promise<SecretKey> {
  const { comment, bytes } = decode(source, 'secret key', name);
  const rounds = bytes.readUInt32BE(4);
  if (bytes.toString('latin1', 2, 4) !== 'BK' || rounds > mostRounds) {
    throw new BuildError({ message: `${name} is protected in a way that signify does not use` });
  }
  let secret = bytes.subarray(40);
  if (rounds > 0) {
    if (!passphrase) {
      throw new BuildError({
        message: `${name} has a passphrase, and a build cannot ask for one`,
        hint: 'Make the key with `formwork signify -G -n`.',
      });
    }
    secret = await mask(secret, await passphrase(), bytes.subarray(8, 24), rounds);
  }
  if (!checksumOf(secret).equals(bytes.subarray(24, 32))) {
    throw new BuildError({ message: rounds > 0 ? `incorrect passphrase for ${name}` : `${name} is damaged` });
  }
  return secretKeyOf(
    bytes.subarray(32, 40),
    secret.subarray(0, 32),
    comment.replace(/secret key$/, 'public key'),
  );
}

export function formatPublicKey({ id, comment }: PublicKey): string {
  return encode(comment || 'signify public key', Buffer.from(id, 'base64'));
}

/** A new key, with the text of its secret file. */
export async function generateKey(
  comment: string,
  passphrase?: string,
): Promise<SecretKey & { text: string }> {
  const [number, seed, salt] = [randomBytes(8), randomBytes(32), randomBytes(16)];
  const key = secretKeyOf(number, seed, `${comment} public key`);
  const secret = Buffer.concat([seed, Buffer.from(key.publicKey.id, 'base64').subarray(10)]);
  const rounds = Buffer.from([0, 0, 0, passphrase === undefined ? 0 : usualRounds]);
  const stored = passphrase === undefined ? secret : await mask(secret, passphrase, salt, usualRounds);
  return {
    ...key,
    text: encode(`${comment} secret key`, 'EdBK', rounds, salt, checksumOf(secret), number, stored),
  };
}

/** Returns the text of a signature file. */
export function signMessage(key: SecretKey, message: Uint8Array, comment?: string): string {
  const { number } = key.publicKey;
  const signature = sign(null, message, key.object);
  return encode(comment ?? `signed by key ${number}`, 'Ed', Buffer.from(number, 'hex'), signature);
}

export function isSignedBy(key: PublicKey, message: Uint8Array, signature: Signature): boolean {
  return key.number === signature.number && verify(null, message, key.object, signature.bytes);
}

/** Throws unless the signature holds. `what` names the message. */
export function requireSignedBy(
  key: PublicKey,
  message: Uint8Array,
  signature: Signature,
  what: string,
): void {
  if (isSignedBy(key, message, signature)) return;
  throw new BuildError({
    message:
      key.number === signature.number
        ? `signature verification failed: ${what} or its signature changed after it was signed`
        : `signature verification failed: ${what} was signed by key ${signature.number}, not by key ${key.number}`,
  });
}
