import { readFileSync, statSync } from "node:fs";
import { type HeaderName, parseDefine } from "../../language/lex/directives.ts";
import { type Scan, scan } from "../../language/scan.ts";
import { checkUnitSize, Source } from "../../language/source.ts";
import type { SourceFile } from "../../project/discover.ts";
import type { Package } from "../../project/package.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { attempt, fail } from "../../support/diagnostic.ts";
import { readIfExists } from "../../support/files.ts";
import { hashContent } from "../../support/hash.ts";
import { bytesToBuffer, decodeText } from "../../support/text.ts";
import { isCFile } from "../../toolchain/c.ts";
import { type ActionKind, OWN_TEXT } from "../actions/action.ts";
import { UNKNOWN_INPUT } from "../actions/file-hashes.ts";
import type { Session } from "../session.ts";
import { compilerHasEmbed, EmbeddedFiles } from "./embedded-files.ts";
import { packageMacros } from "./package-macros.ts";
import { opaqueRecordOf, type ScanRecord, scanRecordOf } from "./scan-record.ts";

export const SCAN: ActionKind = { name: "scan", verb: "Scanning", isQuiet: true };
/** The build state keeps each source's text, so that a build sees one version of a file even if it is saved meanwhile. */
const SNAPSHOTS_TABLE = "source";
/** Tokens take much memory, so scans are kept for lowering only up to this much source text. The rest is scanned again. */
const MAX_KEPT_BYTES = 500_000;

const FILE_DEFINE = /^-D(.+)$/s;

function scanContent(path: string, content: Buffer): Scan {
  return scan(new Source(path, decodeText(content, path)));
}

/** One source file, as it was when this build first looked at it. */
export class ScannedFile {
  private located: Map<string, string | undefined> | undefined;

  private constructor(
    private readonly session: Session,
    readonly file: SourceFile,
    readonly owner: Package,
    readonly path: string,
    readonly record: ScanRecord,
    private readonly kept: Scan | undefined,
  ) {}

  /** `scanned` counts the bytes that this build has scanned. */
  static async load(
    session: Session,
    file: SourceFile,
    owner: Package,
    scanned: { bytes: number },
  ): Promise<ScannedFile> {
    const path = session.pathIn(owner, file.path);
    const unsaved = session.request.unsaved?.get(file.path);
    let content = unsaved === undefined ? undefined : bytesToBuffer(unsaved);
    let kept: Scan | undefined;
    // Only a module's imports need a scan. Any other source of an ordinary library is for the compiler alone to judge.
    const isOpaque = owner.library !== undefined && file.role === "legacy" && !/\.(cppm|ccm|ixx)$/.test(path);
    const read = (): Buffer => {
      if (!isOpaque) checkUnitSize(path, content?.length ?? statSync(file.path).size);
      content ??= readFileSync(file.path);
      return content;
    };
    const hash = content ? hashContent(content) : session.hashes.input(path, read);
    // An ordinary library that uses `#embed` tests for it, and is compiled as its authors expect.
    const lowersEmbed = file.role === "legacy" && !owner.library && !compilerHasEmbed(session);
    const { value } = await session.actions.ensure({
      kind: SCAN,
      id: path,
      title: path,
      key: { [OWN_TEXT]: hash, "its role": [file.role, isOpaque], "the compiler": lowersEmbed },
      run() {
        const text = read();
        const textHash = hashContent(text);
        const inputs = textHash === hash ? [] : [UNKNOWN_INPUT];
        if (isOpaque) return { value: opaqueRecordOf(file, text, textHash), inputs };
        const result = scanContent(path, text);
        const record = scanRecordOf(result, file, textHash, lowersEmbed);
        session.state.set(SNAPSHOTS_TABLE, path, text.toString("latin1"));
        scanned.bytes += text.length;
        if (scanned.bytes <= MAX_KEPT_BYTES) kept = result;
        return { value: record, inputs };
      },
    });
    return new ScannedFile(session, file, owner, path, value, kept);
  }

  scan(): Scan {
    if (this.kept) return this.kept;
    const { session, path, record } = this;
    const snapshot = session.request.unsaved?.get(this.file.path) ?? session.state.get<string>(SNAPSHOTS_TABLE, path);
    const isSame = (content: Buffer | undefined): content is Buffer =>
      !!content && hashContent(content) === record.hash;
    const stored = bytesToBuffer(snapshot ?? "");
    const content = isSame(stored) ? stored : readIfExists(this.file.path, false);
    // A library's source is scanned only to place a linker's error, which a failure here must not hide.
    if (this.owner.library && record.isCompiledAsIs)
      return (content && attempt(() => scanContent(path, content))) ?? scan(new Source(path, ""));
    return isSame(content)
      ? scanContent(path, content)
      : fail(`${path} changed while it was being built`, { hint: "build again" });
  }

  locate(header: HeaderName): string | undefined {
    this.located ??= new Map();
    const key = `${header.quoted} ${header.name}`;
    return getOrCreate(this.located, key, () => this.session.copies.locate(this.owner, this.file.path, header));
  }

  /** The project's own defines are on the command line. A dependency's, and a file's own, reach only their own code. */
  get defines(): readonly string[] {
    const { session, owner, file } = this;
    const ofPackage = owner === session.project && !session.request.isDependency ? [] : owner.defines;
    const own = file.flags?.flatMap((flag) => FILE_DEFINE.exec(flag)?.[1] ?? []) ?? [];
    return own.length > 0 || this.record.packageMacros ? [...this.packageMacros, ...ofPackage, ...own] : ofPackage;
  }

  /** Only a file that names one of these macros gets it, and so depends on it. */
  private get packageMacros(): string[] {
    return packageMacros(this.owner).filter((define) => this.record.packageMacros?.includes(parseDefine(define).name));
  }

  /** Undefined if it has neither `#embed` nor `__has_embed`. */
  get embedded(): EmbeddedFiles | undefined {
    return this.record.embeds ? new EmbeddedFiles(this.session, this) : undefined;
  }

  /** The flags for this file alone, without its defines. */
  get flags(): string[] {
    const own = this.file.flags?.filter((flag) => !FILE_DEFINE.test(flag)) ?? [];
    return isCFile(this.path) ? [...(this.owner.cFlags ?? []), ...own] : own;
  }

  /** What a compile of this file needs. A file that is not lowered has no generated text to hold its defines. */
  get compileFlags(): string[] {
    if (!this.record.isCompiledAsIs) return this.flags;
    return [
      ...this.defines.flatMap((define) => [`-U${parseDefine(define).name}`, `-D${define}`]),
      ...this.session.copies.directFlagsOf(this.owner),
      ...this.flags,
    ];
  }
}
