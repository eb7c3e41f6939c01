import type { HeaderName } from "./directives.ts";
import { wordSet } from "./keywords.ts";

const C_LIBRARY = wordSet(`
  assert ctype errno fenv float inttypes limits locale math setjmp signal stdarg stddef stdint stdio stdlib string time
  uchar wchar wctype`);

const POSIX = wordSet(`
  dirent dlfcn fcntl fnmatch getopt glob grp libgen netdb poll pthread pwd regex sched semaphore spawn strings syslog
  termios unistd`);

const SINCE_17 = wordSet(`
  algorithm any array atomic bitset charconv chrono codecvt complex condition_variable deque exception filesystem
  forward_list fstream functional future initializer_list iomanip ios iosfwd iostream istream iterator limits list locale
  map memory memory_resource mutex new numeric optional ostream queue random ratio regex scoped_allocator set
  shared_mutex sstream stack stdexcept streambuf string string_view system_error thread tuple type_traits typeindex
  typeinfo unordered_map unordered_set utility valarray variant vector`);

const LATER = wordSet(`
  barrier bit compare concepts coroutine expected flat_map flat_set format generator latch mdspan numbers print ranges
  semaphore source_location span spanstream stacktrace stdfloat stop_token syncstream version`);

/** Whether `#include <name>` names a header of the C++ standard library, whose macros never expand to declarations. */
export function isStandardHeader(name: string): boolean {
  return SINCE_17.has(name) || LATER.has(name) || isCLibraryHeader(name);
}

export function isStandardInclude(header: HeaderName | undefined): boolean {
  return header !== undefined && !header.quoted && isStandardHeader(header.name);
}

export function isPosixHeader(name: string): boolean {
  return /^(sys|net|netinet|arpa|linux)\//.test(name) || POSIX.has(name.replace(/\.h$/, ""));
}

export function isCLibraryHeader(name: string): boolean {
  return C_LIBRARY.has(name.endsWith(".h") ? name.slice(0, -2) : name.startsWith("c") ? name.slice(1) : "");
}

/** Unlike other standard headers, these take effect each time that they are included. */
export function isAssertHeader(name: string): boolean {
  return name === "cassert" || name === "assert.h";
}

/** Whether defining this macro before a standard header changes what that header declares. */
export function configuresLibrary(macro: string): boolean {
  // Much old code defines these, and since C++11 they have no effect.
  if (/^__STDC_(FORMAT|LIMIT|CONSTANT)_MACROS$/.test(macro)) return false;
  return (
    /^_(GLIBCXX|LIBCPP|PSTL|_STDC|_STRICT_ANSI|\w+_(SOURCE|BITS)$)/.test(macro) ||
    /^(private|protected|new)$/.test(macro)
  );
}
