export function wordSet(words: string): ReadonlySet<string> {
  return new Set(words.trim().split(/\s+/));
}

export const INTEGER_TYPES = wordSet(`
  bool char char8_t char16_t char32_t wchar_t short int long signed unsigned __int128 __signed__ __signed`);

export const BUILTIN_TYPES: ReadonlySet<string> = new Set([
  ...INTEGER_TYPES,
  ...wordSet("void float double _Complex __complex__"),
]);

export const QUALIFIERS = wordSet(`
  const volatile __const __const__ __volatile __volatile__ __restrict __restrict__ _Nonnull _Nullable`);

/** The specifiers of a declaration that are not part of its type. */
export const SPECIFIERS = wordSet(`
  static extern inline constexpr consteval constinit thread_local mutable virtual explicit friend typedef register
  __thread __inline __inline__ _Thread_local _Noreturn __extension__`);

export const CLASS_KEYS = wordSet("class struct union enum");

/** Each is followed by parentheses, and names a type with them. */
export const TYPE_OPERATORS = wordSet("decltype __decltype __typeof __typeof__ __underlying_type _BitInt");

/** Each is followed by parentheses, and may appear wherever `[[...]]` may. */
export const ATTRIBUTE_WORDS = wordSet("__attribute__ __attribute __declspec alignas _Alignas _Pragma");

export const ASM_WORDS = wordSet("asm __asm __asm__");

/** Operators that are spelled as words, and the digraphs. */
export const ALTERNATIVE_SPELLINGS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    ...{ and: "&&", or: "||", not: "!", xor: "^", bitand: "&", bitor: "|", compl: "~" },
    ...{ and_eq: "&=", or_eq: "|=", xor_eq: "^=", not_eq: "!=" },
    ...{ "<%": "{", "%>": "}", "<:": "[", ":>": "]", "%:": "#", "%:%:": "##" },
  }),
);

/** The keywords that C++17 code may use as identifiers. */
export const NEWER_KEYWORDS = wordSet("char8_t concept consteval constinit co_await co_return co_yield requires");

export const KEYWORDS: ReadonlySet<string> = new Set([
  ...BUILTIN_TYPES,
  ...QUALIFIERS,
  ...SPECIFIERS,
  ...CLASS_KEYS,
  ...TYPE_OPERATORS,
  ...ATTRIBUTE_WORDS,
  ...ASM_WORDS,
  ...NEWER_KEYWORDS,
  ...ALTERNATIVE_SPELLINGS.keys(),
  ...wordSet(`
    alignof auto break case catch const_cast continue default delete do dynamic_cast else export false for goto if
    namespace new noexcept nullptr operator private protected public reinterpret_cast return sizeof static_assert
    static_cast switch template this throw true try typeid typename using while`),
]);

/** Whether only the compiler and its library may declare the name. */
export function isReserved(name: string): boolean {
  return /^_[_A-Z]/.test(name);
}
