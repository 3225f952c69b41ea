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

/** The form with each list that is a set in one order. Its canonical id keeps the order that was written. */
function inOneOrder(form: Form): Form {
  const { precommands = {}, outputs } = form;
  const groups = (outputs?.assets ?? []).map(({ paths, slots }) => ({
    paths: paths.toSorted(),
    slots: slots.toSorted(),
  }));
  return {
    ...form,
    outputs: { assets: groups.sort((a, b) => comparePaths(canonicalJson(a), canonicalJson(b))) },
    precommands: precommands.sequential
      ? precommands
      : { private: precommands.private?.toSorted() ?? [], public: precommands.public?.toSorted() ?? [] },
  };
}

// The canonical form leaves out `execution` and `options`, yet they change what a form does.
function content(definition: Written, arrange = (form: Form) => form): string {
  const { id } = definition;
  if (definition.kind === 'bundle') return canonicalJson(canonicalBundle({ ...definition.bundle, id }));
  const form = arrange(definition.form);
  return canonicalJson([canonicalForm({ ...form, id }), form.function?.execution ?? [], form.options ?? {}]);
}

/** Two definitions of one id are an error unless they say the same. */
export function requireSameDefinition(first: Written, second: Written): void {
  if (first === second || content(first) === content(second)) return;
  if (content(first, inOneOrder) === content(second, inOneOrder)) return;
  throw new BuildError({
    message: `the ${second.kind} ${second.id} is defined twice, with different content`,
    location: second.locate(['id']),
    related: [{ message: 'the other definition', location: first.locate(['id']) }],
    hint: 'Remove one, or give it another name or version.',
  });
}
