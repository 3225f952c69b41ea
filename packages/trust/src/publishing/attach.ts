// `attest payload` and `attest attach`: how a scheme that Formwork cannot sign with gets into a release.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import {
  BuildError,
  type CommandContext,
  decodeText,
  type Json,
  statIfAny,
  tokens,
  UsageError,
  writeAtomically,
} from '@formwork/core';
import { applyEdits, modify } from 'jsonc-parser';
import {
  attestationPath,
  distributionPath,
  examine,
  payloadOf,
  requireTrue,
  spliceAttestation,
} from '../signing/claims.js';
import { answer } from '../output.js';
import { type Release, schemePattern, slsaSchemes } from '../release/release.js';
import { parseRelease, readRelease, shown } from '../transfer/release-text.js';
import { keepNewest, newestFile } from './release-folder.js';
import { conform, object } from '../release/shape.js';
import { describeSigner, trustCommand } from '../signing/signer.js';

async function subject({ engine, args: [scheme = '', name = 'dk-dist/values.json'] }: CommandContext) {
  if (!schemePattern.test(scheme)) {
    throw new UsageError({
      message: `\`${scheme}\` is not a scheme`,
      hint: 'A scheme is lowercase letters, digits and underscores.',
    });
  }
  const release = await readRelease(engine, name);
  if (slsaSchemes.includes(scheme)) requirePlace(release, scheme);
  return { scheme, release };
}

function requirePlace(release: Release, scheme: string): void {
  if (release.distribution.build.attestation?.[scheme] !== undefined) return;
  throw new BuildError({
    message: `${release.id} has no field for a ${scheme} attestation`,
    location: release.locate('build', 'attestation'),
    hint: 'The producer makes one with `formwork prepare-version --github OWNER/REPO`.',
  });
}

/** The text of a release with Sigstore bundles put in. GitHub attested all the rest, so none of it moves. */
export function withBundles(release: Release, scheme: string, docs: readonly unknown[]): string {
  requirePlace(release, scheme);
  return spliceAttestation(release.document.text, scheme, JSON.stringify({ docs }))!;
}

export async function payload(context: CommandContext): Promise<void> {
  const { scheme, release } = await subject(context);
  await context.terminal.write(payloadOf(release, scheme));
}

export async function attach(context: CommandContext): Promise<void> {
  const { engine } = context;
  const { producer, attestation, bundle } = context.options as Partial<Record<string, string[]>>;
  const { scheme, release } = await subject(context);
  const { file } = release.document;
  let { text } = release.document;
  if (slsaSchemes.includes(scheme)) {
    if (!bundle || producer || attestation)
      throw new UsageError({ message: `${scheme} takes --bundle FILE, and no fields` });
    text = withBundles(
      release,
      scheme,
      bundle.flatMap((name) => sigstoreBundles(name, readText(context, name))),
    );
  } else {
    if (!attestation || bundle)
      throw new UsageError({ message: `${scheme} takes --attestation NAME=@FILE, and no --bundle` });
    const set = (path: (string | number)[], value: Json) => {
      text = applyEdits(
        text,
        modify(text, path, value, { formattingOptions: { insertSpaces: true, tabSize: 2 } }),
      );
    };
    if (producer) set(distributionPath(text, 'producer', scheme), await fields(context, producer));
    set(attestationPath(text, scheme), await fields(context, attestation));
  }

  // Every claim is checked, since adding one may void an attestation of the whole file.
  const changed = await parseRelease(engine, file, text);
  const finding = await context.build(async (task) => {
    await requireTrue(task, changed);
    return (await examine(task, changed)).find((each) => each.scheme === scheme);
  });
  if (finding?.status !== 'verified') {
    throw new BuildError({
      message: `no plugin verifies this ${scheme} attestation, so it was not attached`,
      hint: 'Load the plugin for that scheme with --plugin.',
    });
  }
  writeAtomically(file, text);
  if (file === newestFile(engine)) await keepNewest(engine);
  await answer(context, { id: release.id, file: shown(engine, file), signer: finding.signer }, [
    `${shown(engine, file)}: ${release.id} is now signed by ${describeSigner(finding.signer)}`,
    `consumers accept it with: ${trustCommand('accept', release.library, finding.signer)}`,
  ]);
}

function readText({ engine }: CommandContext, name: string): string {
  const file = resolve(engine.settings.projectDirectory, name);
  if (!statIfAny(file)?.isFile()) throw new BuildError({ message: `there is no file ${name}` });
  return decodeText(file, readFileSync(file)).text;
}

/** One bundle, or one on each line. */
function sigstoreBundles(name: string, text: string): unknown[] {
  for (const pieces of [[text], text.trim().split('\n')]) {
    try {
      return pieces.map((piece): unknown => JSON.parse(piece));
    } catch {
      // The other layout may fit.
    }
  }
  throw new BuildError({
    message: `${name} is neither JSON nor JSON lines`,
    hint: 'Give the Sigstore bundle that GitHub made.',
  });
}

/** `NAME=TEXT`, `NAME=@FILE` for a file's text, and `@FILE` for all the fields of a JSON object. */
async function fields(context: CommandContext, words: readonly string[]): Promise<Json> {
  const entries: [string, unknown][] = [];
  for (const word of words) {
    const [, name, value] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    if (name !== undefined)
      entries.push([name, value!.startsWith('@') ? readText(context, value!.slice(1)) : value]);
    else if (word.startsWith('@')) {
      const file = word.slice(1);
      const json = await context.engine.host
        .get(tokens.valuesFiles)
        .parseJson(file, Buffer.from(readText(context, file)));
      entries.push(...Object.entries(conform(object, json.value, { name: file })));
    } else
      throw new UsageError({
        message: `\`${word}\` is not a field`,
        hint: 'Write NAME=TEXT, NAME=@FILE or @FILE.json.',
      });
  }
  return Object.fromEntries(entries) as Json;
}
