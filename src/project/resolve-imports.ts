// Turns the source files of some packages into units, and resolves and checks their imports.
import type { Import, ImportSection } from "../language/scan.ts";
import { isWithin, type UnitName } from "../language/unit-name.ts";
import { fail, mapAll } from "../support/diagnostic.ts";
import { displayPath, isFile } from "../support/files.ts";
import { didYouMean } from "../support/suggest.ts";
import { belongsToProgram, FOLDERS_OF_KINDS, isForDevelopment, type SourceFile } from "./discover.ts";
import { declarationEdges, isImportable, type Unit } from "./graph.ts";
import { describePackage, type Package } from "./package.ts";
import { postOrder } from "./traversal.ts";

function unitsOf(owner: Package, importSections: ReadonlyMap<SourceFile, ImportSection>): Unit[] {
  const blank = (): Pick<Unit, "package" | "imports" | "bodyImports" | "isPublic"> => ({
    package: owner,
    imports: [],
    bodyImports: [],
    isPublic: false,
  });
  const units = new Map<UnitName, Unit>();
  for (const file of owner.files) {
    const importSection = importSections.get(file);
    if (importSection)
      units.set(file.name, { ...blank(), name: file.name, role: file.role, file, entry: file.entry, importSection });
  }
  for (const { name, object, isPlain } of owner.prebuilt ?? []) {
    const hidden: Unit = {
      ...blank(),
      name,
      role: isPlain ? "legacy" : "interface",
      importSection: { imports: [], isPublic: false },
    };
    units.set(name, { ...(units.get(name) ?? hidden), object });
  }
  return [...units.values()];
}

function indexByName(units: readonly Unit[]): Map<UnitName, Unit> {
  const byName = new Map<UnitName, Unit>();
  mapAll(units.filter(isImportable), (unit) => {
    const other = byName.get(unit.name);
    const origin = ({ package: owner, file }: Unit): string =>
      describePackage(owner) + (file && owner.isLocal ? ` (${displayPath(file.path)})` : "");
    if (other)
      fail(`the unit \`${unit.name}\` exists twice: in ${origin(other)} and in ${origin(unit)}`, {
        hint: "a unit has one owner; rename it in one of them, or remove one of the packages",
      });
    byName.set(unit.name, unit);
  });
  return byName;
}

function failUnknown(unit: Unit, { name, span }: Import, units: readonly Unit[]): never {
  const path = name.replaceAll("::", "/");
  if (unit.package.files.some((each) => each.entry && each.name === `${path}.cppl`)) {
    fail(`\`${name}\` is a program's entry unit, which cannot be imported`, {
      at: span,
      hint: "move what is shared into a unit of its own",
    });
  }
  const inactive = unit.package.inactiveDependencies?.find((each) => isWithin(name, each));
  if (inactive !== undefined)
    fail(`\`${name}\` belongs to ${inactive}, which is not a dependency in this build`, {
      at: span,
      hint: "it is optional or for another platform; turn on the feature that needs it, or put this line inside an `#if`",
    });
  if (
    unit.package.isLocal &&
    unit.package.version !== undefined &&
    isFile(`${unit.package.root}/src/${path}.cppl`) &&
    !unit.package.files.some((each) => each.name === name)
  )
    fail(`the unit \`${name}\` is left out of this build`, {
      at: span,
      hint: `see whether \`exclude\` in the manifest matches src/${path}.cppl`,
    });
  const owner = units.find((each) => each.package !== unit.package && isWithin(name, each.package.name))?.package;
  const candidates = units.filter((each) => isImportable(each) && each.file && each !== unit).map((each) => each.name);
  const isDev = unit.package.devDependencies.some((each) => isWithin(name, each));
  const file = `${unit.package.version === undefined ? "" : "src/"}${path}.cppl`;
  const fallback = owner
    ? `${describePackage(owner)} has no such public unit`
    : `create ${file}, or run \`lev add ${name}\` if it is a package`;
  return fail(`there is no unit \`${name}\``, {
    at: span,
    hint:
      isDev && !owner
        ? "it belongs to a dev-dependency, which only tests can import"
        : (didYouMean(name, candidates) ?? fallback),
  });
}

function checkAccess(unit: Unit, { name, span }: Import, target: Unit): void {
  const { package: owner } = target;
  const program = unit.entry ?? unit.file?.only;
  const { only } = target.file ?? {};
  if (only && !belongsToProgram(only, program)) {
    const all = only.name === undefined && isForDevelopment(only.kind) && `the ${FOLDERS_OF_KINDS[only.kind]}`;
    fail(`\`${name}\` is only for ${all || `the program \`${only.name}\``}`, {
      at: span,
      hint: "move it to where the project's shared units are",
    });
  }
  if (owner === unit.package) return;
  const { dependencies, devDependencies } = unit.package;
  if (
    !dependencies.includes(owner.name) &&
    !(isForDevelopment(program?.kind) && devDependencies.includes(owner.name))
  ) {
    fail(`\`${name}\` belongs to ${describePackage(owner)}, which is not a dependency of ${unit.package.name}`, {
      at: span,
      hint: unit.package.isLocal
        ? `run \`lev add ${owner.name}${isForDevelopment(program?.kind) ? " --dev" : ""}\` in the folder of ${unit.package.name}`
        : "tell its publisher",
    });
  }
  if (!target.isPublic) {
    fail(`\`${name}\` is private to ${describePackage(owner)}`, {
      at: span,
      hint: "a package's interface is its units marked `#public`, with what their declarations import",
    });
  }
}

function markPublic(own: readonly Unit[]): void {
  const declared = own.filter((unit) => isImportable(unit) && unit.file && !unit.file.only);
  const marked = declared.filter((unit) => unit.importSection.isPublic || unit.role === "interface");
  const owner = own[0]?.package;
  for (const unit of marked.length > 0 ? postOrder(marked, declarationEdges) : declared)
    if (unit.package === owner) unit.isPublic = true;
}

/** Makes a unit of each scanned file and each prebuilt object. Fails if an import is unknown or not allowed. */
export function resolveImports(
  packages: readonly Package[],
  importSections: ReadonlyMap<SourceFile, ImportSection>,
): Unit[] {
  const groups = packages.map((each) => unitsOf(each, importSections));
  const units = groups.flat();
  const byName = indexByName(units);
  const written = units.flatMap((unit) => unit.importSection.imports.map((line) => ({ unit, line })));
  const resolved = mapAll(written, ({ unit, line }) => {
    const target = byName.get(line.name) ?? failUnknown(unit, line, units);
    if (target === unit) fail(`\`${unit.name}\` imports itself`, { at: line.span, hint: "remove this line" });
    (line.isBody && isImportable(unit) ? unit.bodyImports : unit.imports).push(target);
    return { unit, line, target };
  });
  for (const own of groups) markPublic(own);
  mapAll(resolved, ({ unit, line, target }) => checkAccess(unit, line, target));
  for (const own of groups) {
    const prebuilt = new Map(own[0]?.package.prebuilt?.map((each) => [each.name, each]));
    for (const unit of own) {
      const known = (names: UnitName[] = []): Unit[] =>
        names.map(
          (name) =>
            byName.get(name) ??
            fail(`${describePackage(unit.package)} was built with a unit \`${name}\` that no package has`),
        );
      if (!unit.file) unit.imports = known(prebuilt.get(unit.name)?.imports);
      if (unit.object) unit.bodyImports = known(prebuilt.get(unit.name)?.bodyImports);
    }
  }
  return units;
}
