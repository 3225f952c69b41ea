import {
  AssetList,
  type Bundle,
  type BundleDefinition,
  canonicalBundle,
  canonicalForm,
  canonicalJson,
  type Form,
  type FormDefinition,
  type Json,
  type JsonFile,
  type JsonPath,
  type Locator,
  parseId,
  type ValuesDocument,
} from '@formwork/core';

type WrittenBundle = Bundle & { listing_unencrypted?: { name?: unknown; version?: unknown } };

export interface Values {
  schema_version: { major: number; minor: number };
  forms?: Form[];
  bundles?: WrittenBundle[];
  distributions?: Json;
}

export function bundleId({ id, listing_unencrypted: old }: Partial<WrittenBundle>): string | undefined {
  return (
    id ??
    (typeof old?.name === 'string' && typeof old.version === 'string'
      ? `${old.name}@${old.version}`
      : undefined)
  );
}

export const lookupId = (id: string) => (id.includes('+') ? parseId(id).text : id);

export type Edit = (path: JsonPath, value: string | number) => void;

export function formDefinition(form: Form, index: number, locate: Locator): FormDefinition {
  return {
    kind: 'form',
    id: lookupId(form.id),
    form,
    locate: (path, start, end) => locate(['forms', index, ...path], start, end),
  };
}

/** For a file whose one distribution is in no list. */
const withoutIndex = (path: JsonPath) => (path[0] === 'distributions' ? path.toSpliced(1, 1) : path);

/** The definitions in values that have been validated. */
export function toDocument(
  file: string,
  { value, text, locate }: JsonFile,
  system: boolean,
  edit?: Edit,
): ValuesDocument {
  const { forms = [], bundles = [], distributions = [] } = value as Values;
  const isList = Array.isArray(distributions);
  return {
    file,
    system,
    text,
    distributions: isList ? distributions : [distributions],
    locate: isList ? locate : (path, start, end) => locate(withoutIndex(path), start, end),
    forms: forms.map((form, index) => formDefinition(form, index, locate)),
    bundles: bundles.map((written, index): BundleDefinition => {
      const bundle = { ...written, id: bundleId(written)! };
      const fix: BundleDefinition['fix'] = (position, size, checksum) => {
        const asset = AssetList.of(bundle).at(position);
        const at = ['bundles', index, 'assets', position];
        if (asset.size !== size) edit!([...at, 'size'], size);
        for (const [name, digest] of Object.entries(checksum) as [keyof typeof checksum, string][]) {
          if (asset.checksum?.[name] !== digest) edit!([...at, 'checksum', name], digest);
        }
      };
      return {
        kind: 'bundle',
        id: lookupId(bundle.id),
        bundle,
        locate: (path, start, end) => locate(['bundles', index, ...path], start, end),
        ...(edit && { file, fix }),
      };
    }),
  };
}

/** The specification's canonical JSON of a values file; its SHA-256 is the values canonical id. */
export function canonicalValues({ schema_version, forms = [], bundles = [] }: Values): string {
  return canonicalJson({
    bundles: bundles.map((bundle) => canonicalBundle({ ...bundle, id: bundleId(bundle)! })),
    forms: forms.map(canonicalForm),
    schema_version: { major: schema_version.major, minor: schema_version.minor },
  });
}
