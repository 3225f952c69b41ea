import { isBuildError } from '@formwork/core';
import { parseText } from '../json/json-file.js';

/** The values in a section, or undefined if something is wrong. Only the whole file can say where that is. */
export async function validValues(file: string, text: string): Promise<unknown> {
  const { validateValues } = await import('./validation.js');
  try {
    const value = await parseText(file, text);
    validateValues(value, () => undefined);
    return value;
  } catch (error) {
    if (isBuildError(error)) return undefined;
    throw error;
  }
}
