// A bundle's assets in groups, by their paths. Whoever wants one asset of 10,000 need read and depend on only its group.
import type { Asset, Bundle } from '../contract/definition.js';
import { sha256 } from '../model/digest.js';
import { normalizeSubpath } from '../model/tree.js';

/** Few enough that an edit of a bundle costs little to sort out, and enough that it touches few assets. */
const groupCount = 256;

export function assetGroupOf(path: string): number {
  const normal = normalizeSubpath(path) ?? path;
  let hash = 0;
  for (let at = 0; at < normal.length; at++) hash = (hash * 31 + normal.charCodeAt(at)) % 65_521;
  return hash % groupCount;
}

const lists = new WeakMap<Bundle, AssetList>();

export class AssetList {
  private readonly byGroup: number[][] = [];

  constructor(
    /** That of each asset, in order. */
    readonly groups: readonly number[],
    readonly at: (index: number) => Asset,
    /** By group, as far as they are known. */
    private readonly known: Record<number, string | undefined> = {},
  ) {}

  static from(assets: readonly Asset[]): AssetList {
    return new AssetList(
      assets.map(({ path }) => assetGroupOf(path)),
      (index) => assets[index]!,
    );
  }

  static of(bundle: Bundle): AssetList {
    if (!lists.has(bundle)) lists.set(bundle, AssetList.from(bundle.assets ?? []));
    return lists.get(bundle)!;
  }

  /** Gives the bundle these assets. They are all read only if someone looks at `bundle.assets`. */
  putInto(bundle: Bundle): void {
    const set = (value: Asset[]) => {
      // Whoever has the array may change it.
      lists.delete(bundle);
      Object.defineProperty(bundle, 'assets', { value, writable: true });
      return value;
    };
    const get = () => set(this.groups.map((_, index) => this.at(index)));
    lists.set(
      Object.defineProperty(bundle, 'assets', { get, set, enumerable: true, configurable: true }),
      this,
    );
  }

  /** The indexes of a group's assets. */
  members(group: number): readonly number[] {
    const { groups, byGroup } = this;
    if (byGroup[group]) return byGroup[group];
    const found: number[] = (byGroup[group] = []);
    for (let at = groups.indexOf(group); at >= 0; at = groups.indexOf(group, at + 1)) found.push(at);
    return found;
  }

  digest(group: number): string {
    const assets = () => this.members(group).map((index) => this.at(index));
    return (this.known[group] ??= sha256(JSON.stringify(assets())).slice(0, 32));
  }

  /** Of each group that has members. */
  get digests(): Record<number, string> {
    return Object.fromEntries([...new Set(this.groups)].map((group) => [group, this.digest(group)]));
  }
}

/** All of a bundle but its assets, which it leaves unread. */
export function withoutAssets(bundle: Bundle): Omit<Bundle, 'assets'> {
  const fields = (Object.keys(bundle) as (keyof Bundle)[]).filter((field) => field !== 'assets');
  return Object.fromEntries(fields.map((field) => [field, bundle[field]])) as Omit<Bundle, 'assets'>;
}
