// Finds the files that a translation unit's inline assembly reads. That takes a second compile, to assembly code, so it
// is done only where a source or header mentions `.incbin` or `.include`.
import { describePackage, type Package } from "../../project/package.ts";
import { Failure, fail } from "../../support/diagnostic.ts";
import { readIfExists, remove } from "../../support/files.ts";
import { assemblerFolders, assemblerInputsIn, assemblyFlags } from "../../toolchain/assembly.ts";
import { withoutLtoFlags } from "../../toolchain/flags.ts";
import { UNKNOWN_INPUT } from "../actions/file-hashes.ts";
import type { Session } from "../session.ts";
import { type CompilerOptions, type CompilerRun, runCompiler, withoutOutput } from "./run.ts";

/** The assembler looks in the project's folder first, so a file there would take the place of a dependency's own. */
function checkNotHidden(session: Session, owner: Package, name: string): void {
  if (owner === session.project || name.startsWith("/")) return;
  const [own, hiding] = [`${session.pathIn(owner, owner.root)}/${name}`, name].map((path) =>
    session.hashes.input(path),
  );
  if (own && hiding && own !== hiding)
    fail(`the assembly code of ${describePackage(owner)} reads its file \`${name}\`, and would get this project's`, {
      hint: `rename or move this project's \`${name}\``,
    });
}

/** Every place where the assembler may look for a file. `args` are those of the compile. */
export async function assemblerInputs(
  session: Session,
  args: readonly string[],
  options: CompilerOptions,
): Promise<string[]> {
  const { hashes } = session;
  const textOf = (path: string): string => readIfExists(hashes.located(path), false)?.toString("latin1") ?? "";
  const output = session.scratchPath("s");
  const run = await runCompiler(
    session,
    [...withoutOutput(args), ...assemblyFlags(session.compilerFor(options)), "-o", output],
    {
      ...options,
      isLaunched: false,
    },
  );
  if (!run.ok) throw new Failure(run.diagnostics);
  const folders = assemblerFolders([...session.compilerCommand(options), ...args]);
  const [found, code] = [new Set<string>(), new Set([output])];
  for (const path of code) {
    for (const { name, isCode } of assemblerInputsIn(textOf(path))) {
      if (name === undefined) {
        found.add(UNKNOWN_INPUT);
        continue;
      }
      checkNotHidden(session, options.owner ?? session.project, name);
      for (const place of [name, ...(name.startsWith("/") ? [] : folders.map((folder) => `${folder}/${name}`))]) {
        found.add(place);
        if (hashes.input(place) && isCode) code.add(place);
      }
    }
  }
  remove(hashes.absolute(output));
  return [...found];
}

/** Compiles to an object, and counts what the assembler reads among the inputs. */
export async function compileObject(
  session: Session,
  args: string[],
  options: CompilerOptions,
  pch?: Pick<CompilerRun, "mentionsAssemblerInput">,
): Promise<CompilerRun> {
  const first = await runCompiler(session, args, options);
  if (!first.ok || !(first.mentionsAssemblerInput || pch?.mentionsAssemblerInput)) return first;
  const read = await assemblerInputs(session, args, options);
  // With LTO the assembler reads these files only at link time, and ccache does not track them. So compile again
  // without either.
  const withoutLto = withoutLtoFlags(session.flags).filter((flag) => !args.includes(flag));
  const isUnsafe = read.length > 0 && (options.isLaunched || withoutLto.length > 0);
  const run = isUnsafe
    ? await runCompiler(session, [...withoutLto, ...args], { ...options, isLaunched: false })
    : first;
  return { ...run, inputs: [...run.inputs, ...read] };
}
