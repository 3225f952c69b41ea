import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import {
  type BlobRef,
  type Build,
  BuildError,
  decodeText,
  errorCode,
  type StoreTier,
  UsageError,
  maskSecrets,
  Observer,
} from '@formwork/core';
import type { Bucket } from './bucket.js';
import type { S3Options } from './options.js';

// Far above any real trace. Whoever can write to the bucket must not be able to fill the reader's memory.
const largestTrace = 64 * 2 ** 20;
const publicKey = /^RW[A-Za-z0-9+/]{54}$/m;

/** Objects are `PREFIX/v1/blobs/SHA256` and `PREFIX/v1/traces/KEY`. The SDK loads with the first request. */
export function openTier(build: Build, url: string, options: S3Options): StoreTier {
  const { name, prefix } = parseUrl(url);
  let opening: Promise<Bucket> | undefined;
  const bucket = () =>
    (opening ??= import('./bucket.js').then(({ Bucket }) => new Bucket(name, options, build.signal)));
  const blobKey = ({ sha256 }: BlobRef) => `${prefix}v1/blobs/${sha256}`;
  const traceKey = (key: string) => `${prefix}v1/traces/${key}`;
  const { environment, projectDirectory } = build.settings;
  const observer = new Observer(environment);
  const trustedKeys = (options.trustedKeys ?? []).map((key) => readKey(key, projectDirectory, observer));

  return {
    name: url,
    shared: true,
    readOnly: Boolean(options.readOnly || options.anonymous),
    trustedKeys,
    keySources: observer.observed,
    hasBlob: async (blob) => (await (await bucket()).size(blobKey(blob))) === blob.size,
    readBlob: async (blob) => (await bucket()).get(blobKey(blob)),
    writeBlob: async (blob, open) => (await bucket()).put(blobKey(blob), blob.size, open()),
    async readTrace(key) {
      const body = await (await bucket()).get(traceKey(key));
      if (!body) return undefined;
      const chunks: Uint8Array[] = [];
      let size = 0;
      for await (const chunk of body) {
        // What has arrived then fails the signature check, like any other junk.
        if ((size += chunk.length) > largestTrace) break;
        chunks.push(chunk);
      }
      return Buffer.concat(chunks);
    },
    writeTrace: async (key, bytes) => (await bucket()).put(traceKey(key), bytes.length, [bytes]),
    close: async () => (await opening)?.close(),
  };
}

function parseUrl(url: string): { name: string; prefix: string } {
  const [, name, path = ''] = /^s3:\/\/(\w[\w.-]*)(\/.*)?$/.exec(url) ?? [];
  const parts = path.split('/').filter(Boolean);
  if (name === undefined || parts.some((part) => part === '.' || part === '..')) {
    throw new UsageError({
      message: `\`${maskSecrets(url)}\` is not the address of a remote cache`,
      hint: "Write s3://BUCKET or s3://BUCKET/PREFIX. A server other than Amazon's is named by AWS_ENDPOINT_URL.",
    });
  }
  return { name, prefix: parts.map((part) => `${part}/`).join('') };
}

function readKey(written: string, projectDirectory: string, observer: Observer): string {
  const refuse = (problem: string): never => {
    throw new BuildError({
      message: `the trusted key ${written.slice(0, 200).split('\n')[0]} ${problem}`,
      hint: 'Each of the trustedKeys of store-s3 is the path of a build.pub, or the line in it that starts with RW.',
    });
  };
  const find = (text: string) => publicKey.exec(text.replace(/^[ \t]+|[ \t\r]+$/gm, ''))?.[0];
  const read = (file: string) => {
    try {
      observer.stat(file);
      return readFileSync(file);
    } catch (error) {
      return refuse(`is neither a public key nor a file that can be read (${errorCode(error)})`);
    }
  };
  const file = resolve(projectDirectory, written);
  const key =
    find(written) ?? find(decodeText(file, read(file)).text) ?? refuse('does not hold a public key');
  return `untrusted comment: a trusted build key\n${key}\n`;
}
