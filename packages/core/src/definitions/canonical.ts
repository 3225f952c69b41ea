import type { Bundle, BundleDefinition, Form, FormDefinition } from '../contract/definition.js';
import { originOf } from '../model/asset.js';
import { BuildError } from '../model/diagnostic.js';
import { canonicalJson } from '../model/digest.js';
import { comparePaths } from '../model/tree.js';

/** Absent where there is none, so that the specification's ids hold. */
const extension = ({ 'x-formwork': fields }: Form | Bundle) => fields && { 'x-formwork': fields };

/** The fields of a bundle that identify it. Origins do not, except a source's: the checksums say what the bytes are. */
export function canonicalBundle(bundle: Bundle): object {
  const { id, assets = [] } = bundle;
  return {
    id,
    assets: assets
      .toSorted((a, b) => comparePaths(a.path, b.path))
      .map((asset) => {
        const { path, size, checksum: { sha1, sha256, blake2b256 } = {} } = asset;
        if (asset['x-formwork']?.source) return { path, source: originOf(bundle, asset)?.mirrors ?? [] };
        const checksum =
          sha256 !== undefined ? { sha256 } : blake2b256 !== undefined ? { blake2b256 } : { sha1 };
        return { path, size, checksum };
      }),
    ...extension(bundle),
  };
}

export function canonicalForm(form: Form): object {
  return {
    id: form.id,
    function: { args: form.function?.args ?? [], envmods: form.function?.envmods ?? [] },
    outputs: { assets: (form.outputs?.assets ?? []).map(({ paths, slots }) => ({ paths, slots })) },
    precommands: { private: form.precommands?.private ?? [], public: form.precommands?.public ?? [] },
    ...extension(form),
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
