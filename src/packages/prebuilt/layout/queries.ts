// Generates the C++ that measures types. It is compiled once and never run, so it also works when cross-compiling.
//
// Each query is an explicit instantiation, since that may name private types too. Its functions use inline assembly to
// write the answers into a section of the object. The offsets of members and bit-fields come from the debug info.
//
// The registers of the arguments after a type show how that type is passed. On x86-64:
//
//   void f(Pair p, long i, double d);   // `i` is in rsi and `d` in xmm1, so `p` took one register of each kind
import { type DebugEntry, readTypeInfo } from "../../../toolchain/type-info.ts";
import { type Facts, memberFacts } from "./members.ts";
import { namesLibraryType, underlying } from "./used-types.ts";

const TOPICS = ["layout", "padding", "passing"] as const;

export interface LayoutQuery {
  /** As C++ text. */
  type: string;
  topic: (typeof TOPICS)[number];
}

export interface LayoutAnswer extends LayoutQuery {
  facts: Facts;
}

/** At -O0 the arguments would be spilled from their registers, and instrumentation would move them too. */
export const QUERY_FLAGS = ["-O1", "-fno-sanitize=all", "-fno-stack-protector"];

const PROLOGUE = String.raw`
#define LEV_SAY(text, ...) \
  __asm__ volatile(".pushsection .lev\n.asciz \"lev-answer;%c0;" text "\"\n.popsection" : : "n"(LevN), __VA_ARGS__)
template <int LevN> struct lev_vector { typedef float type __attribute__((__vector_size__(LevN))); };
template <int LevN, class LevT> struct lev_layout {
  LevT* lev_type;
  void lev_ask() { LEV_SAY("the size;%c1;the alignment;%c2", "n"(sizeof(LevT)), "n"(__alignof__(LevT))); }
};
template <class LevT, bool = __is_class(LevT) && !__is_final(LevT)> struct lev_after : LevT { ~lev_after(); char lev_next; };
template <class LevT> struct lev_after<LevT, false> { [[__no_unique_address__]] LevT lev_first; char lev_next; };
template <int LevN, class LevT> struct lev_padding {
  static void lev_ask() { LEV_SAY("the size without reusable tail padding;%c1", "n"(__builtin_offsetof(lev_after<LevT>, lev_next))); }
};
#ifdef __x86_64__
#define LEV_FLOAT "x"
#else
#define LEV_FLOAT "w"
#endif
template <int LevN, class LevT> struct lev_passing {
#if defined(__x86_64__) || defined(__aarch64__)
  static void lev_argument(LevT, long lev_i, double lev_d) {
    LEV_SAY("next;%1 and %2", "r"(lev_i), LEV_FLOAT(lev_d));
    __builtin_trap();
  }
  static void lev_address(LevT lev_t) {
    LEV_SAY("address;%1", "m"(*(const char*)__builtin_addressof(lev_t)));
    __builtin_trap();
  }
  static LevT lev_result(long lev_i) {
    LEV_SAY("result;%1", "r"(lev_i));
    __builtin_trap();
  }
#endif
};
`;

const QUERY_FILE = "lev-query";

/** An enum is passed like an integer of its size. The tail padding of standard library types is not compared. */
export function queriesFor(type: string): LayoutQuery[] {
  if (type.startsWith("enum ")) return [{ type, topic: "layout" }];
  const hasOwnPadding = !type.startsWith("lev_vector") && !namesLibraryType(type);
  return TOPICS.filter((topic) => topic !== "padding" || hasOwnPadding).map((topic) => ({ type, topic }));
}

export function querySource(queries: readonly LayoutQuery[]): string {
  const lines = queries.map(({ type, topic }, index) => `template struct lev_${topic}<${index}, ${type} >;\n`);
  return `${PROLOGUE}#line 1 "${QUERY_FILE}"\n${lines.join("")}`;
}

/** The queries whose lines no compiler message mentions. */
export function withoutRejected(queries: readonly LayoutQuery[], messages: string): LayoutQuery[] {
  const lines = new Set(
    [...messages.matchAll(new RegExp(`${QUERY_FILE}:(\\d+)`, "g"))].map((match) => Number(match[1])),
  );
  return queries.filter((_, index) => !lines.has(index + 1));
}

function passingFacts({ next, address = "", result = "" }: Facts): Facts {
  if (next === undefined) return {};
  const isIndirect = /^(\(rdi\)|.*\[(rdi|x0)\])$/.test(address);
  return {
    "the way it is passed": isIndirect ? "by a hidden pointer" : `by value, before arguments in ${next}`,
    // This detects nothing on AArch64, which has a dedicated register for the result's address. But there a type is
    // returned in memory only if it is also passed in memory, which the line above covers.
    "the way it is returned": result === "rsi" ? "in memory" : "in registers",
  };
}

/** Reads the answers from the object that `querySource` compiles to. Undefined if its debug info is unreadable. */
export function readAnswers(queries: readonly LayoutQuery[], object: Buffer): LayoutAnswer[] | undefined {
  const file = readTypeInfo(object);
  if (!file) return undefined;
  const values = queries.map((): Facts => ({}));
  for (const [, index, text = ""] of object.toString("latin1").matchAll(/lev-answer;(\d+);([^\0]*)/g))
    for (const [, key = "", value = ""] of text.replaceAll("%", "").matchAll(/([^;]+);([^;]+);?/g))
      Object.assign(values[Number(index)] ?? {}, { [key]: value });
  const types = new Map<number, DebugEntry>();
  for (const { name = "", children } of file.children) {
    const index = /^lev_layout<(\d+)/.exec(name)?.[1];
    const type = index && underlying(children.find((child) => child.name === "lev_type")?.type?.type);
    if (type) types.set(Number(index), type);
  }
  const listed = new Set(types.values());
  return queries.map((query, index) => {
    const [facts = {}, type] = [values[index], types.get(index)];
    return {
      ...query,
      facts: query.topic === "passing" ? passingFacts(facts) : { ...facts, ...(type && memberFacts(type, listed)) },
    };
  });
}
