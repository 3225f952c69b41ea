import type { BundleDefinition } from '../contract/definition.js';

/** Copies of a bundle must stay the same, so --autofix edits all or none. */
export function fixTogether(first: BundleDefinition, copy: BundleDefinition): void {
  const { fix } = first;
  if (!fix || !copy.fix) return void delete first.fix;
  first.fix = (index, size, checksum) => {
    fix(index, size, checksum);
    const { path } = first.bundle.assets![index]!;
    copy.fix!(
      copy.bundle.assets!.findIndex((asset) => asset.path === path),
      size,
      checksum,
    );
  };
}
