import { settleAll } from '@formwork/core';
import {
  checkScript,
  checkTimeout,
  commandKind,
  mergeTrees,
  type ScriptFields,
  scriptFields,
  scriptOf,
  type TargetKind,
  timeoutField,
} from '@formwork/target-kit';
import { downloadKind } from './download.js';
import { objectKind } from './object.js';

const testKind: TargetKind<ScriptFields & { timeout?: number }> = {
  name: 'test',
  summary: 'Runs a script under `formwork test`, and passes if that exits with 0.',
  role: 'test',
  fields: { ...scriptFields, timeout: timeoutField },
  check(target) {
    checkScript(target);
    checkTimeout(target);
  },
  results: () => [],
  async build(context) {
    const { timeout } = context.fields;
    return {
      files: [],
      test: { ...(await scriptOf(context, { parcelled: true })), ...(timeout && { timeout }) },
    };
  },
};

const groupKind: TargetKind = {
  name: 'group',
  summary: 'Gives several targets one name.',
  role: 'group',
  fields: { deps: { type: 'targets', description: 'Its members.' } },
  async build(context) {
    await settleAll((await context.targets('deps')).map((member) => member.result()));
    return { files: [] };
  },
  async install(context) {
    const trees = await settleAll((await context.targets('deps')).map((member) => member.installed()));
    return mergeTrees(trees, `the installation of ${context.name}`, context.place());
  },
};

export const kinds = [commandKind, testKind, groupKind, downloadKind, objectKind];
