// Common names of the standard library. Knowing them only saves asking the compiler.
import { wordSet } from "../lex/keywords.ts";
import { lastPart, type Name } from "../outline/syntax.ts";
import type { NameKind } from "./declared.ts";

const INTEGERS = /^(size|ssize|ptrdiff|time|off|u?int(_fast|_least)?(8|16|32|64|max|ptr))_t$/;

const CLASSES = wordSet(`
  string wstring u16string u32string string_view wstring_view mutex recursive_mutex shared_mutex timed_mutex once_flag
  condition_variable thread atomic_flag atomic_int atomic_bool ostream istream iostream ifstream ofstream fstream
  stringstream istringstream ostringstream regex any exception exception_ptr error_code locale mt19937 mt19937_64
  minstd_rand random_device default_random_engine`);

const TEMPLATES = wordSet(`
  vector array deque list forward_list map multimap set multiset unordered_map unordered_set queue stack priority_queue
  pair tuple optional variant function unique_ptr shared_ptr weak_ptr atomic bitset complex valarray initializer_list
  span reference_wrapper basic_string`);

export function isStandardInteger(name: Name): boolean {
  return (
    (name.parts.length === 1 || (name.parts.length === 2 && name.parts[0] === "std")) && INTEGERS.test(lastPart(name))
  );
}

export function standardKind(name: Name): NameKind | undefined {
  if (isStandardInteger(name) || /^(std::)?FILE$/.test(name.parts.join("::"))) return "alias";
  if (name.parts.length !== 2 || name.parts[0] !== "std") return undefined;
  return CLASSES.has(lastPart(name)) ? "class" : TEMPLATES.has(lastPart(name)) ? "template" : undefined;
}
