import { token } from '@formwork/core';
import type { Shovel } from './shovel.js';

export interface Options {
  catalogs?: Record<string, string[]>;
  trustKeys?: string[];
  chf?: string;
  allowUnsigned?: boolean;
}

const list = { type: 'array', items: { type: 'string', minLength: 1 } };

export const optionsSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    catalogs: {
      type: 'object',
      description: 'By the name in dig://NAME, the directories and URLs to try, in order.',
      propertyNames: { pattern: '^[\\w.-]+$' },
      additionalProperties: list,
    },
    trustKeys: { ...list, description: 'PEM files with the public keys whose signatures count.' },
    chf: { type: 'string', description: 'The hash function of digests and signatures.' },
    allowUnsigned: { type: 'boolean', description: 'Accept an artifact that has no signature.' },
  },
};

/** Another plugin's shovel. It is tried after the addresses that the configuration gives that catalog. */
export const shovelToken = token<{ catalog: string; shovel: Shovel }>('formwork.digs.shovel');
