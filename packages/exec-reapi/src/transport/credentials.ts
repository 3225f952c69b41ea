import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { X509Certificate } from 'node:crypto';
import { type Build, BuildError, decodeText, errorCode, errorMessage, isBuildError } from '@formwork/core';
import { type ChannelCredentials, credentials } from '@grpc/grpc-js';
import type { Address, Options } from '../options.js';

// Neither certificates nor headers bear on a result, so they are not read through a task.

export function channelCredentials(
  address: Address,
  { tls = {} }: Options,
  build: Build,
): ChannelCredentials {
  if (!address.secure) {
    if (Object.keys(tls).length === 0) return credentials.createInsecure();
    throw new BuildError({
      message: `exec-reapi has tls options, but ${address.url} does not use TLS`,
      hint: 'Start the address with grpcs://.',
    });
  }
  if ((tls.certificate === undefined) !== (tls.key === undefined)) {
    throw new BuildError({
      message: 'exec-reapi needs tls.certificate and tls.key together',
      hint: 'Name the same file twice if it holds both.',
    });
  }
  const read = (name: 'ca' | 'certificate' | 'key') => {
    if (tls[name] === undefined) return null;
    const path = resolve(build.settings.projectDirectory, tls[name]);
    try {
      const pem = Buffer.from(decodeText(path, readFileSync(path)).text);
      // Node passes over an authority that it cannot parse, and the server would get the blame.
      if (name !== 'key') void new X509Certificate(pem);
      return pem;
    } catch (error) {
      const why = errorCode(error) === 'ENOENT' ? 'there is no such file' : errorMessage(error);
      throw new BuildError({
        message: `cannot read ${path}, the tls.${name} of exec-reapi: ${isBuildError(error) ? 'it is not text' : why}`,
        hint: 'It must be a PEM file. A relative path starts at the project directory.',
      });
    }
  };
  const files = [read('ca'), read('key'), read('certificate')] as const;
  try {
    return credentials.createSsl(...files);
  } catch (error) {
    throw new BuildError({
      message: `the client certificate of exec-reapi cannot be used: ${errorMessage(error)}`,
      hint: 'tls.key must be the key of tls.certificate, in PEM and without a passphrase.',
    });
  }
}

/** `secrets` are the values of the variables, which no message may hold. */
export function readHeaders(address: Address, { headers = {} }: Options, build: Build) {
  const secrets: string[] = [];
  const values = Object.entries(headers).map(([header, template]): [string, string] => {
    const refuse = (problem: string, hint: string): never => {
      throw new BuildError({ message: `exec-reapi cannot send the header ${header}: ${problem}`, hint });
    };
    if (!/^[\w.-]+$/.test(header) || /^grpc-|-bin$/i.test(header)) {
      refuse('the name is not allowed', 'Use letters, digits, `-`, `_` and `.`, without `grpc-` or `-bin`.');
    }
    const value = template.replace(/\$\{(\w+)\}/g, (_, name: string) => {
      const secret =
        build.settings.environment[name]?.trim() ||
        refuse(`the variable ${name} is not set`, `Set ${name}, or remove the header.`);
      secrets.push(secret);
      return secret;
    });
    if (!/^[ -~]*$/.test(value)) refuse('its value is not one line of ASCII', 'Check the variables in it.');
    return [header.toLowerCase(), value];
  });
  if (secrets.length > 0 && !address.secure && !/^(?:localhost|127\.[\d.]+|\[::1\])$/.test(address.host)) {
    build.warnOnce('exec-reapi plain headers', {
      message: `headers go to ${address.url} unencrypted`,
      hint: 'Use grpcs:// if they are secrets.',
    });
  }
  return { values, secrets };
}
