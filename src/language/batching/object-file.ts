// Finds code whose meaning depends on which object file it lands in, or on its place there. Such code must be compiled
// in a translation unit of its own:
//
//   Conf: std::string title = "x";
//   Log:  [[gnu::constructor]] void up() { use(Conf::title); }   // within one object, this runs before `title` exists
//
// The lists name what is known to be harmless, so an attribute that lev has never heard of keeps a unit out of batches.

import { ASM_WORDS, wordSet } from "../lex/keywords.ts";
import { type Attribute, readList } from "../outline/attributes.ts";
import type { Code, Range } from "../preprocess/code.ts";

/** These affect only types, warnings, calls or the code of one function. */
const HARMLESS_ATTRIBUTES = wordSet(`
  assume carries_dependency deprecated fallthrough indeterminate likely maybe_unused no_unique_address nodiscard noreturn
  unlikely
  abi_tag access aligned alloc_align alloc_size always_inline artificial assume_aligned cleanup cold const counted_by
  designated_init error fd_arg fd_arg_read fd_arg_write flag_enum flatten format format_arg gnu_inline hot leaf malloc
  may_alias mode musttail no_dangling no_icf no_instrument_function no_profile_instrument_function no_sanitize
  no_sanitize_address no_sanitize_coverage no_sanitize_memory no_sanitize_thread no_sanitize_undefined no_split_stack
  no_stack_protector no_address_safety_analysis noclone noinline noipa nonnull nonstring noplt nothrow
  null_terminated_string_arg optimize packed pure returns_nonnull returns_twice sentinel stack_protect target tls_model
  transparent_union unavailable uninitialized unused vector_size visibility warn_if_not_aligned warn_unused
  warn_unused_result warning
  cdecl fastcall force_align_arg_pointer gcc_struct ms_abi ms_struct regparm stdcall sysv_abi thiscall vectorcall
  annotate availability diagnose_if disable_tail_calls enable_if enum_extensibility ext_vector_type lifetimebound
  min_vector_width minsize neon_polyvector_type neon_vector_type nodebug noescape nomerge not_tail_called optnone
  overloadable gsl::Owner gsl::Pointer gsl::suppress preferred_name preserve_all preserve_most reinitializes require_constant_initialization
  suppress trivial_abi type_visibility
  acquire_capability acquire_shared_capability acquired_after acquired_before assert_capability assert_exclusive_lock
  assert_shared_capability assert_shared_lock capability exclusive_lock_function exclusive_locks_required
  exclusive_trylock_function guarded_by guarded_var lock_returned lockable locks_excluded no_thread_safety_analysis
  pt_guarded_by pt_guarded_var release_capability release_generic_capability release_shared_capability
  requires_capability requires_shared_capability scoped_lockable shared_lock_function shared_locks_required
  shared_trylock_function try_acquire_capability try_acquire_shared_capability unlock_function`);

/** An assembler directive or a named label, either of which can affect code outside the statement. */
const MORE_THAN_INSTRUCTIONS = /(^|[\n;:])\s*(\.|[A-Za-z_$][\w$.]*\s*[:=])/;

/** Whether an `asm` statement is only instructions, or is the label that renames a symbol. */
function isHarmlessAsm(code: Code, index: number): boolean {
  let open = index + 1;
  while (code.tokens[open]?.kind === "name") open++;
  let [text, end] = ["", open + 1];
  for (; code.text(end).startsWith('"'); end++) text += code.text(end).slice(1, -1);
  const isLiteral = end > open + 1 && /^(::?|\))$/.test(code.text(end));
  return isLiteral && !MORE_THAN_INSTRUCTIONS.test(text.replaceAll("\\n", "\n").replaceAll("\\t", " "));
}

/** `allowed` lists further attributes that count as harmless. */
export function dependsOnObjectFile(code: Code, range: Range, allowed: readonly string[] = []): boolean {
  const isHarmless = ({ name }: Attribute): boolean => HARMLESS_ATTRIBUTES.has(name) || allowed.includes(name);
  const isEffect = (text: string, index: number): boolean =>
    ASM_WORDS.has(text)
      ? !isHarmlessAsm(code, index)
      : text === "__declspec" || (code.isAttribute(index) && !readList(code, index).attributes.every(isHarmless));
  return code.find(range, isEffect) >= 0;
}
