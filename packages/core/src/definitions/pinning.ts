import type { BundleDefinition } from '../contract/definition.js';
import { BuildError } from '../model/diagnostic.js';

/** For the bundles of a file. It may come from anyone, a distribution or a function too, so it reads only by checksum. */
export function requirePins<Document extends { bundles: readonly BundleDefinition[] }>(
  document: Document,
): Document {
  for (const { id, bundle, locate } of document.bundles) {
    const index = bundle.assets?.findIndex((asset) => asset['x-formwork']?.source) ?? -1;
    if (index < 0 && !bundle['x-formwork']?.others?.length) continue;
    throw new BuildError({
      message: `the bundle ${id} has a source without a checksum, which only a UI rule may submit`,
      location: locate(index < 0 ? ['x-formwork', 'others'] : ['assets', index, 'x-formwork']),
      hint: 'Remove this field and pin the asset with --autofix, or glob the files in a UI rule.',
    });
  }
  return document;
}
