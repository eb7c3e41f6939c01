// Configures and builds one CMake library in a folder, and turns CMake's failures into diagnostics.
import { join } from "node:path";
import { Failure, fail, type Span } from "../../support/diagnostic.ts";
import { remove } from "../../support/files.ts";
import type { ToolResult } from "../../support/process.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { CMake, configureNotes, outputNotes } from "../../toolchain/cmake/cmake.ts";
import { type Reply, readReply } from "../../toolchain/cmake/file-api.ts";
import { toolchainVariables, type Variables } from "../../toolchain/cmake/variables.ts";
import { buildFolder, readReport, type WrapperReport, wrapperFolder } from "../../toolchain/cmake/wrapper.ts";
import { parseMessages } from "../../toolchain/messages.ts";
import { publicName } from "./choose-target.ts";
import type { LibraryToolchain } from "./cmake-flags.ts";

export interface CMakeRequest {
  name: string;
  at?: Span;
  /** The folder with the library's CMakeLists.txt. */
  source: string;
  /** The folder with the wrapper, which also gets the build. */
  work: string;
  options: Variables;
  toolchain: LibraryToolchain;
  isOffline?: boolean;
}

export interface Configured extends Reply {
  report: WrapperReport;
}

const COMPILER_MESSAGE = /^(\S.*?:\d+:(\d+:)? |In file included from | +from \S.*:\d+[,:]$)/;
const PROGRESS = /^(\[[ \d/%]+\] |ninja: |g?make(\[\d+\])?: )/;

export class CMakeProject {
  /**
   * Whether the library is CMake's top-level project, so that `CMAKE_SOURCE_DIR` names its folder. That is a last
   * resort, since most projects then also configure their tests.
   */
  asTopLevel = false;

  constructor(
    private readonly cmake: CMake,
    private readonly request: CMakeRequest,
  ) {}

  static findCMake(name: string, reporter: Reporter): CMake {
    return new CMake(`build the library \`${name}\``, reporter);
  }

  /** Makes the next `configure` start again from the project's defaults, and search again for what it needs. */
  forgetConfiguration(): void {
    remove(join(buildFolder(this.request.work), "CMakeCache.txt"));
  }

  private variables(targets: readonly string[]): Variables {
    const { source, work, options, toolchain, isOffline } = this.request;
    return {
      ...toolchainVariables(toolchain, work),
      CMAKE_CXX_STANDARD: String(toolchain.standard),
      CMAKE_POSITION_INDEPENDENT_CODE: "ON",
      BUILD_SHARED_LIBS: "OFF",
      BUILD_TESTING: "OFF",
      FETCHCONTENT_FULLY_DISCONNECTED: isOffline ? "ON" : "OFF",
      ...options,
      LEV_STANDARD: options.CMAKE_CXX_STANDARD ?? String(toolchain.standard),
      LEV_LIBRARY: source,
      LEV_TARGETS: targets.join(";"),
    };
  }

  private async tryConfigure(targets: readonly string[]): Promise<{ result: ToolResult; reply?: Reply }> {
    const { source, work, toolchain } = this.request;
    const topLevel = this.asTopLevel ? source : undefined;
    const result = await this.cmake.configure(work, this.variables(targets), { topLevel });
    return { result, reply: result.ok ? readReply(work, toolchain.compiler) : undefined };
  }

  /** Whether the library seems to have looked for its own files in the wrapper's folder. */
  private blamesWrapper({ stderr }: ToolResult): boolean {
    const text = stderr.replace(/\s+/g, " ");
    return text.includes(wrapperFolder(this.request.work)) || /CMake Error at \S+ \(include\):/.test(text);
  }

  async configure(targets: readonly string[]): Promise<Configured> {
    const { name, at, work } = this.request;
    let { result, reply } = await this.tryConfigure(targets);
    if (!this.asTopLevel && (!reply || reply.assumesTopLevel)) {
      this.asTopLevel = true;
      this.forgetConfiguration();
      const second = await this.tryConfigure(targets);
      if (second.reply || reply || this.blamesWrapper(result)) ({ result, reply } = second);
    }
    if (!reply)
      fail(`CMake could not configure the library \`${name}\``, {
        at,
        notes: configureNotes(result),
        hint: 'its options can be set in its entry, as in `cmake = { targets = [...], options = { NAME = "OFF" } }`',
      });
    const report = readReport(work);
    const [missing] = report.missing;
    if (missing !== undefined) {
      const names = report.targets.map(publicName);
      fail(`the library \`${name}\` has no CMake target \`${missing}\``, {
        at,
        notes: [{ message: names.length > 0 ? `its targets are ${names.join(", ")}` : "it has no library targets" }],
        hint: didYouMean(missing, names),
      });
    }
    return { ...reply, report };
  }

  async build(targets: readonly string[], jobs: number): Promise<void> {
    if (targets.length === 0) return;
    const { name, at, work } = this.request;
    const { ok, stdout, stderr } = await this.cmake.build(work, targets, jobs);
    if (ok) return;
    const lines = `${stdout}\n${stderr}`.split("\n").filter((line) => !PROGRESS.test(line));
    const messages = `${lines.filter((line) => COMPILER_MESSAGE.test(line)).join("\n")}\n`;
    const errors = parseMessages(messages, () => false).filter(({ severity }) => severity === "error");
    const note = { message: `while building the library \`${name}\` with CMake` };
    if (errors.length > 0) throw new Failure(errors.map((each) => ({ ...each, notes: [...each.notes, note] })));
    fail(`CMake could not build the library \`${name}\``, { at, notes: outputNotes(lines.join("\n")) });
  }
}
