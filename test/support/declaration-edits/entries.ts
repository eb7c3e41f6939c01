// The ways in which a declaration acts on code that does not name it. Each entry is a unit and its importer:
//
//   unit              The unit's code. The edited declaration is at one of its two `@`, or absent.
//   forms             The declaration, and what it is changed to.
//   use               The body of the importer's function, which returns an `int`.
//   own               Other code of the importer.
//   header            A legacy header that only the importer includes.
//   prefix            A directive of the importer, before it includes that header.
//   shared            A legacy header that the unit includes.
//   second            Another unit, which the importer imports first.
//   secondHeader      A legacy header that the second unit includes.
//   isGlobal          The units are in `namespace ::`, whatever the project's style.
//   isImporterGlobal  The same for the importer.
//   isRequired        The declaration is never absent.
//   tolerates         Matches the differences from the reference that are harmless.
//   fails             The edits that break the build. Without this, the entry must build after any edits.
//
// `P::` stands for the unit's namespace, `Q::` for that of the second unit, and `$` for a suffix that makes a name unique.

import { DEFINITIONS } from "./tables/definitions.ts";
import { ERRORS } from "./tables/errors.ts";
import { OPERATORS, PROTOCOLS, SPECIAL_MEMBERS } from "./tables/implicit-calls.ts";
import { HEADER_NAMES, INDIRECT, TEMPLATES } from "./tables/indirect.ts";
import { LAYOUT, VIRTUALS } from "./tables/layout.ts";
import { LOOKUP, REDECLARATIONS } from "./tables/lookup.ts";
import { POSITIONS, UNREFERENCED } from "./tables/side-effects.ts";
import { SPELLINGS } from "./tables/spellings.ts";

export const ENTRIES = {
  ...{ ...OPERATORS, ...SPECIAL_MEMBERS, ...PROTOCOLS, ...LAYOUT, ...VIRTUALS, ...INDIRECT, ...TEMPLATES },
  ...{
    ...HEADER_NAMES,
    ...LOOKUP,
    ...REDECLARATIONS,
    ...UNREFERENCED,
    ...POSITIONS,
    ...SPELLINGS,
    ...DEFINITIONS,
    ...ERRORS,
  },
};
