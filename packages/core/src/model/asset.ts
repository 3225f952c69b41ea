import { exactSubpath, normalizeSubpath } from './tree.js';

interface Named {
  origin?: string;
  path: string;
  'x-formwork'?: { source?: boolean };
}

/** The asset's path in its bundle; undefined if it leads outside. A source's path is the name of a real file. */
export function assetPath(asset: Named): string | undefined {
  return asset['x-formwork']?.source ? exactSubpath(asset.path) : normalizeSubpath(asset.path);
}

/** The origin that the asset names, or else the first. */
export function originOf<Origin extends { name: string }>(
  { listing }: { listing?: { origins?: Origin[] } },
  { origin }: Pick<Named, 'origin'>,
): Origin | undefined {
  return listing?.origins?.find(({ name }) => name === (origin ?? name));
}
