import type { Bundle, BundleDefinition, Form, FormDefinition } from '../contract/definition.js';
import { BuildError } from '../model/diagnostic.js';
import { canonicalJson } from '../model/digest.js';
import { comparePaths } from '../model/tree.js';

/** The fields of a bundle that identify it. Origins do not: the checksums say what the bytes are. */
export function canonicalBundle({ id, assets = [] }: Bundle): object {
  return {
    id,
    assets: assets
      .toSorted((a, b) => comparePaths(a.path, b.path))
      .map(({ path, size, checksum: { sha1, sha256, blake2b256 } = {} }) => ({
        path,
        size,
        checksum: sha256 !== undefined ? { sha256 } : blake2b256 !== undefined ? { blake2b256 } : { sha1 },
      })),
  };
}

export function canonicalForm(form: Form): object {
  return {
    id: form.id,
    function: { args: form.function?.args ?? [], envmods: form.function?.envmods ?? [] },
    outputs: { assets: (form.outputs?.assets ?? []).map(({ paths, slots }) => ({ paths, slots })) },
    precommands: { private: form.precommands?.private ?? [], public: form.precommands?.public ?? [] },
  };
}

type Written = FormDefinition | BundleDefinition;

// The canonical form leaves out `execution` and `options`, yet they change what a form does.
function content(definition: Written): string {
  const { id } = definition;
  if (definition.kind === 'bundle') return canonicalJson(canonicalBundle({ ...definition.bundle, id }));
  const { form } = definition;
  return canonicalJson([canonicalForm({ ...form, id }), form.function?.execution ?? [], form.options ?? {}]);
}

/** Two definitions of one id are an error unless they say the same. */
export function requireSameDefinition(first: Written, second: Written): void {
  if (first === second || content(first) === content(second)) return;
  throw new BuildError({
    message: `the ${second.kind} ${second.id} is defined twice, with different content`,
    location: second.locate(['id']),
    related: [{ message: 'the other definition', location: first.locate(['id']) }],
    hint: 'Remove one, or give it another name or version.',
  });
}
