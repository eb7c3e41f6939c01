// Finds out whether the flags put source positions into a program's code or data, where lev cannot adjust them.
import { NEUTRAL_FEATURES } from "./flag-effects.ts";
import { groupOptions } from "./user-flags.ts";

/**
 * - `none`: positions go only into debug info.
 * - `named`: they also go into data or coverage notes, always with the name of their file.
 * - `any`: they may go anywhere. AddressSanitizer stores a variable's line with no file, and an unknown flag may do so too.
 */
export type Instrumentation = "none" | "named" | "any";

/** Prefixes of `-f` flags that only choose a dialect, an optimization, a way to link or a form of output. */
const POSITION_FREE_FEATURES = `
  ${Object.values(NEUTRAL_FEATURES).join(" ")}
  visibility use-ld whole-program tls-model split-lto-unit virtual-function-elimination exceptions cxx-exceptions rtti
  non-call-exceptions permissive coroutines concepts modules char8_t sized-deallocation aligned-new aligned-allocation
  threadsafe-statics signed-char unsigned-char short- pack-struct abi-version ms-extensions declspec gnu- operator-names
  elide-constructors constexpr- template- bracket-depth input-charset exec-charset freestanding hosted builtin
  experimental-library strict- wrapv trapv fast-math finite-math math-errno unsafe-math associative-math reciprocal-math
  rounding-math signed-zeros trapping-math fp- excess-precision omit-frame-pointer unroll- peel- tree- ipa- loop-
  graphite align- merge- optimize-sibling-calls delete-null-pointer-checks lifetime-dse trivial-auto-var-init zero-
  hardened asynchronous-unwind-tables unwind-tables file-prefix-map macro-prefix-map file-compilation-dir
  limit-debug-info diagnostics- random-seed pch- time-trace`;

const POSITION_FREE_FLAG = new RegExp(
  `^(${[
    "-[BDILMOQUl]|-W(?![ap],)|-Wp,-[DU][^,]*$|-m(?!llvm)|-i[a-z]|-(w|s|v|pipe|pthread|pedantic.*|ansi|rdynamic)$",
    "--?(std|sysroot|target|gcc-|param|include|static|nostd|rtlib|unwindlib|save-temps)|-(Xlinker|arch|(no-)?pie)$",
    "-g((gdb|lldb)?\\d?$|z|dwarf|no-|split-dwarf|column-info|line-tables-only|(gnu-)?pubnames|record-|strict-dwarf)",
    `-fno-|-f(${POSITION_FREE_FEATURES.trim().split(/\s+/).join("|")})`,
  ].join("|")})`,
);
const FILE_NAMING_FLAG =
  /^(--?coverage|-f(test-coverage|profile-(arcs|abs-path|update=.*)|sanitize-(recover|trap).*|sanitize=((undefined|thread|leak),?)+))$/;

export function instrumentationOf(flags: readonly string[]): Instrumentation {
  const others = groupOptions(flags).flatMap(([flag = ""]) => (POSITION_FREE_FLAG.test(flag) ? [] : flag));
  return others.length === 0 ? "none" : others.every((flag) => FILE_NAMING_FLAG.test(flag)) ? "named" : "any";
}
