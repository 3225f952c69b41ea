import type { Diagnostic, Location } from './diagnostic.js';

/** For what dk has added since the specification that Formwork follows, which would otherwise read as a slip. */
export function laterDialect(
  what: string,
  instead: string,
  location?: Location,
): Diagnostic & { hint: string } {
  return {
    message: `${what} belongs to a later dialect of dk, which Formwork does not follow`,
    location,
    hint: `Formwork reads dk's specification as of late 2025. ${instead}`,
  };
}
