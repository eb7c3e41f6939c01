// Which flags may compile source positions into a program's code or data, where lev cannot mend them.
import { groupOptions } from "./user-flags.ts";

/**
 * - `none`: positions go only into debug info.
 * - `named`: they also go into data or coverage notes, always with the name of their file.
 * - `any`: they may go anywhere. AddressSanitizer stores a variable's line with no file, and an unknown flag may do so too.
 */
export type Instrumentation = "none" | "named" | "any";

/** These start the names of `-f` flags that choose a dialect, an optimization, a way to link or a form of output. */
const PLAIN_FEATURES = `
  PIC PIE pic pie plt semantic-interposition visibility common function-sections data-sections use-ld lto fat-lto
  whole-program tls-model split-lto-unit virtual-function-elimination exceptions cxx-exceptions non-call-exceptions rtti
  permissive coroutines concepts modules char8_t sized-deallocation aligned-new aligned-allocation threadsafe-statics
  signed-char unsigned-char short- pack-struct abi-version ms-extensions declspec gnu- operator-names elide-constructors
  constexpr- template- bracket-depth input-charset exec-charset freestanding hosted builtin experimental-library
  strict- wrapv trapv fast-math finite-math math-errno unsafe-math associative-math reciprocal-math rounding-math
  signed-zeros trapping-math fp- excess-precision omit-frame-pointer inline unroll- peel- tree- ipa- loop- vectorize
  slp-vectorize graphite devirtualize align- merge- optimize-sibling-calls delete-null-pointer-checks lifetime-dse
  stack-protector stack-clash-protection cf-protection trivial-auto-var-init zero- hardened asynchronous-unwind-tables
  unwind-tables file-prefix-map debug- macro-prefix-map file-compilation-dir standalone-debug limit-debug-info
  var-tracking eliminate-unused-debug diagnostics- max-errors error-limit random-seed pch- time-trace stack-usage`;

const PLAIN = new RegExp(
  `^(${[
    "-[BDILMOQUl]|-W(?![ap],)|-Wp,-[DU][^,]*$|-m(?!llvm)|-i[a-z]|-(w|s|v|pipe|pthread|pedantic.*|ansi|rdynamic)$",
    "--?(std|sysroot|target|gcc-|param|include|static|nostd|rtlib|unwindlib|save-temps)|-(Xlinker|arch|(no-)?pie)$",
    "-g((gdb|lldb)?\\d?$|z|dwarf|no-|split-dwarf|column-info|line-tables-only|(gnu-)?pubnames|record-|strict-dwarf)",
    `-fno-|-f(${PLAIN_FEATURES.trim().split(/\s+/).join("|")})`,
  ].join("|")})`,
);
const NAMED =
  /^(--?coverage|-f(test-coverage|profile-(arcs|abs-path|update=.*)|sanitize-(recover|trap).*|sanitize=((undefined|thread|leak),?)+))$/;

export function instrumentationOf(flags: readonly string[]): Instrumentation {
  const others = groupOptions(flags).flatMap(([flag = ""]) => (PLAIN.test(flag) ? [] : flag));
  return others.length === 0 ? "none" : others.every((flag) => NAMED.test(flag)) ? "named" : "any";
}
