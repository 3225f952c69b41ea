import { createHash } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { BuildError, type CommandContext, readChunks, statIfAny, UsageError } from '@formwork/core';
import { writeNew } from '../signing/key-files.js';
import { askPassphrase } from '../signing/passphrase.js';
import { signGzip, verifyGzip } from '../signing/signed-gzip.js';
import {
  formatPublicKey,
  generateKey,
  parsePublicKey,
  parseSecretKey,
  parseSignature,
  requireSignedBy,
  signMessage,
} from '../signing/signify.js';

type Flags = Partial<
  Record<'comment' | 'message' | 'pubkey' | 'seckey' | 'keytype' | 'sigfile', string> &
    Record<'generate' | 'sign' | 'verify' | 'check' | 'embed' | 'no-passphrase' | 'quiet' | 'gzip', boolean>
>;

const usages = {
  generate: '-G [-n] [-c COMMENT] -p PUBKEY -s SECKEY',
  sign: '-S [-enz] [-x SIGFILE] -s SECKEY -m MESSAGE',
  verify: '-V [-eqz] [-p PUBKEY] [-t KEYTYPE] [-x SIGFILE] -m MESSAGE',
  check: '-C [-q] [-p PUBKEY] [-t KEYTYPE] -x SIGFILE [FILE ...]',
};
const systemKeys = '/etc/signify';
const largestMessage = 1 << 30;

function misuse(message: string, mode?: keyof typeof usages): never {
  const shown = mode ? [usages[mode]] : Object.values(usages);
  throw new UsageError({ message, details: shown.map((usage) => `formwork signify ${usage}`) });
}

export async function run(context: CommandContext): Promise<number | void> {
  const flags = context.options as Flags;
  const [mode, ...others] = (Object.keys(usages) as (keyof typeof usages)[]).filter((each) => flags[each]);
  if (!mode || others.length > 0) misuse('signify needs exactly one of -G, -S, -V and -C');
  if (mode !== 'check' && context.args.length > 0)
    misuse(`signify does not expect \`${context.args[0]}\``, mode);
  return new Signify(context, flags)[mode]();
}

/** OpenBSD's `signify`, in which the file `-` is standard input or output. */
class Signify {
  constructor(
    private readonly context: CommandContext,
    private readonly flags: Flags,
  ) {}

  async generate(): Promise<void> {
    const { pubkey, seckey, comment = 'signify' } = this.flags;
    if (!pubkey || !seckey) misuse('-G needs -p and -s', 'generate');
    if (!seckey.endsWith('.sec') || basename(pubkey) !== `${basename(seckey, '.sec')}.pub`) {
      misuse('the two keys must be named NAME.pub and NAME.sec', 'generate');
    }
    const taken = (name: string) =>
      new BuildError({
        message: `${name} exists, and a key is never overwritten`,
        hint: 'Choose another name.',
      });
    for (const name of [seckey, pubkey]) {
      if (statIfAny(this.path(name))) throw taken(name);
      if (!statIfAny(dirname(this.path(name))))
        throw new BuildError({ message: `there is no directory ${dirname(name)}` });
    }
    const passphrase = this.flags['no-passphrase'] ? undefined : await askPassphrase(this.context, true);
    const key = await generateKey(comment, passphrase);
    if (!writeNew(this.path(seckey), key.text, 0o600)) throw taken(seckey);
    if (writeNew(this.path(pubkey), formatPublicKey(key.publicKey), 0o666)) return;
    rmSync(this.path(seckey));
    throw taken(pubkey);
  }

  async sign(): Promise<void> {
    const { seckey, message: name, embed, gzip } = this.flags;
    if (!seckey || !name) misuse('-S needs -s and -m', 'sign');
    const sigfile = this.flags.sigfile ?? (name === '-' ? misuse('`-m -` needs -x', 'sign') : `${name}.sig`);
    const key = await parseSecretKey(await this.read(seckey), seckey, () => askPassphrase(this.context));
    const comment = seckey.endsWith('.sec') ? `verify with ${basename(seckey, '.sec')}.pub` : undefined;
    const sign = (message: Buffer) => signMessage(key, message, comment);
    const message = await this.read(name);
    if (gzip) {
      const about = { key: basename(seckey), date: this.flags['no-passphrase'] ? new Date(0) : new Date() };
      return this.write(sigfile, signGzip(message, name, about, sign));
    }
    return this.write(sigfile, Buffer.concat([Buffer.from(sign(message)), ...(embed ? [message] : [])]));
  }

  async verify(): Promise<void> {
    const { message: name, embed, gzip } = this.flags;
    if (gzip) {
      const sigfile = this.flags.sigfile ?? '-';
      const [file, verify] = [await this.read(sigfile), await this.verifier(sigfile)];
      verifyGzip(file, sigfile === '-' ? 'standard input' : sigfile, verify);
      return this.write(name ?? '-', file);
    }
    if (!name) misuse('-V needs -m', 'verify');
    const sigfile =
      this.flags.sigfile ?? (name === '-' ? misuse('`-m -` needs -x', 'verify') : `${name}.sig`);
    const [signed, verify] = [await this.read(sigfile), await this.verifier(sigfile)];
    if (embed) await this.write(name, verify(signed));
    else verify(signed, { name, bytes: await this.read(name) });
    // It would otherwise become part of the message.
    if (!embed || name !== '-') await this.say('Signature Verified');
  }

  async check(): Promise<void> {
    const sigfile = this.flags.sigfile ?? misuse('-C needs -x', 'check');
    const list = (await this.verifier(sigfile))(await this.read(sigfile)).toString();
    await this.say('Signature Verified');
    const wanted = new Set(this.context.args);
    const unseen = new Set(wanted);
    const failures: string[] = [];
    for (const line of list.split(/\r?\n/).filter(Boolean)) {
      const { algorithm, file, digest } = checksumLine(line, sigfile);
      if (wanted.size > 0 && !wanted.has(file)) continue;
      unseen.delete(file);
      const found = await this.digestOf(file, algorithm);
      if (found && (found.toString('hex') === digest.toLowerCase() || found.toString('base64') === digest)) {
        await this.say(`${file}: OK`);
      } else failures.push(`${file}: FAIL (${found ? 'its checksum differs' : 'there is no such file'})`);
    }
    failures.push(...[...unseen].map((file) => `${file}: FAIL (it is not in the list)`));
    if (failures.length > 0)
      throw new BuildError({ message: `not all files match ${sigfile}`, details: failures });
  }

  /** A function that checks a signature file against a message, or else the one it embeds, and returns that. */
  private async verifier(sigfile: string) {
    const { pubkey } = this.flags;
    const given = pubkey === undefined ? undefined : parsePublicKey(await this.read(pubkey), pubkey);
    return (signed: Buffer, message?: { name: string; bytes: Buffer }): Buffer => {
      const end = signed.indexOf('\n', signed.indexOf('\n') + 1) + 1 || signed.length;
      const signature = parseSignature(signed.toString('utf8', 0, end), sigfile);
      const bytes = message?.bytes ?? signed.subarray(end);
      const what = message?.name ?? `the message in ${sigfile}`;
      requireSignedBy(given ?? this.systemKey(signature.comment), bytes, signature, what);
      return bytes;
    };
  }

  // The comment is not signed, so it may only choose among the keys that the administrator installed.
  private systemKey(comment: string) {
    const { keytype } = this.flags;
    const name = /^verify with (?:\/etc\/signify\/)?([^/\\]+\.pub)$/.exec(comment)?.[1];
    const hint = 'Name the public key with -p.';
    if (name && keytype && !name.endsWith(`-${keytype}.pub`)) {
      throw new BuildError({
        message: `the signature names ${name}, which is not a key of type ${keytype}`,
        hint,
      });
    }
    const path = name && join(systemKeys, name);
    if (path && statIfAny(path)) return parsePublicKey(readFileSync(path), path);
    throw new BuildError({ message: `the signature names no key in ${systemKeys}`, hint });
  }

  private async digestOf(file: string, algorithm: string): Promise<Buffer | undefined> {
    if (!statIfAny(this.path(file))?.isFile()) return undefined;
    const hash = createHash(algorithm);
    for await (const chunk of readChunks(this.path(file))) hash.update(chunk);
    return hash.digest();
  }

  private path(name: string): string {
    return resolve(this.context.engine.settings.projectDirectory, name);
  }

  private async read(name: string): Promise<Buffer> {
    if (name === '-') return buffer(process.stdin);
    const stats = statIfAny(this.path(name));
    if (!stats || stats.isDirectory()) throw new BuildError({ message: `there is no file ${name}` });
    if (stats.size <= largestMessage) return readFileSync(this.path(name));
    throw new BuildError({
      message: `${name} is larger than the 1 GiB that signify takes`,
      hint: 'Sign a list from `sha256sum --tag` with -S -e, and verify it with -C.',
    });
  }

  private async write(name: string, bytes: Buffer): Promise<void> {
    if (name === '-') await this.context.terminal.write(bytes);
    else writeFileSync(this.path(name), bytes);
  }

  private async say(line: string): Promise<void> {
    if (!this.flags.quiet) await this.context.terminal.write(`${line.replace(/\p{Cc}/gu, '?')}\n`);
  }
}

/** A line of BSD's sha256 and sha512, or of GNU's sha256sum and sha512sum. */
function checksumLine(line: string, sigfile: string): { algorithm: string; file: string; digest: string } {
  const bsd = /^(SHA256|SHA512) \((.+)\) = (\S+)$/.exec(line);
  if (bsd) return { algorithm: bsd[1]!, file: bsd[2]!, digest: bsd[3]! };
  const gnu = /^([\da-f]{64}|[\da-f]{128}) [ *](.+)$/.exec(line);
  if (gnu) return { algorithm: `SHA${gnu[1]!.length * 4}`, file: gnu[2]!, digest: gnu[1]! };
  throw new BuildError({
    message: `${sigfile} has a line that is no SHA-256 or SHA-512 checksum: ${line.slice(0, 100)}`,
    hint: 'Make the list with `sha256sum --tag`, and sign it with -S -e.',
  });
}
