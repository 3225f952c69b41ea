import type { FormDefinition } from '../contract/definition.js';
import { parseSlot } from '../model/id.js';

/** A form's slots, each once. A bad name is an error at its place. */
export function declaredSlots({ form, locate }: FormDefinition): string[] {
  const slots = (form.outputs?.assets ?? []).flatMap((group, index) =>
    group.slots.map((slot, position) =>
      parseSlot(slot, () => locate(['outputs', 'assets', index, 'slots', position])),
    ),
  );
  return [...new Set(slots)];
}
