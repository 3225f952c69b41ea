// Compiles the schema ahead of time, so that a build never loads a schema compiler.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import standalone from 'ajv/dist/standalone/index.js';
import { transform } from 'esbuild';

const source = readFileSync(join(import.meta.dirname, 'src/format/schema.ts'), 'utf8');
const { code } = await transform(source, { loader: 'ts' });
const { valuesSchema } = await import(`data:text/javascript,${encodeURIComponent(code)}`);

const ajv = new Ajv({
  code: { source: true },
  allErrors: true,
  allowUnionTypes: true,
  strictTypes: false,
  messages: false,
});
const files = {
  'validate.cjs': standalone(ajv, ajv.compile(valuesSchema)),
  'validate.d.cts': `declare const validate: {
  (data: unknown): boolean;
  errors?: { instancePath: string; schemaPath: string; keyword: string; params: Record<string, unknown> }[] | null;
};
export = validate;
`,
  'values.schema.json': `${JSON.stringify(valuesSchema, null, 2)}\n`,
};

// The package's build and the bundle may both run this at once.
mkdirSync(join(import.meta.dirname, 'generated'), { recursive: true });
for (const [name, text] of Object.entries(files)) {
  const path = join(import.meta.dirname, 'generated', name);
  if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
  writeFileSync(`${path}.${process.pid}`, text);
  renameSync(`${path}.${process.pid}`, path);
}
