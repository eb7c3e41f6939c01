// How a declaration is split can depend on names from headers, which only the compiler knows. The split then records a
// compiler query, and is repeated with the answers. Each query is a line of C++ that compiles if the answer is yes.
type QueryKind =
  /** Is this a parameter list, rather than arguments? */
  | "parameters"
  /** Is this name a type, rather than a template? */
  | "type"
  /** Can this variable be used in constant expressions? */
  | "constant"
  /** Can a variable of this expression's type be `extern`? GCC says no for a type that is local to a function. */
  | "linkage"
  /** Does anything have this name? An overloaded function does not compile either, but with another error. */
  | "declared"
  /** How many elements has this array? The line never compiles, and the error holds the number. */
  | "bound";

export interface Query {
  id: string;
  kind: QueryKind;
  subject: string;
  /** The token that it is about. */
  about: number;
  /** The query is inserted before this token. */
  at: number;
}

/** By the query's id: 1 for yes and 0 for no, or an array's bound. */
export type Answers = Readonly<Record<string, number>>;

const QUERY_FILE = "<lev query>";
const ERROR_LINE = new RegExp(`^${QUERY_FILE}:(\\d+):(?:\\d+:)? (?:fatal )?error: (.*)$`, "gm");

export const QUERY_PROLOGUE = "template <unsigned long long> struct lev_bound;\n";

export class CompilerQueries {
  readonly unanswered: Query[] = [];

  constructor(private readonly answers: Answers) {}

  /** The answer if it is known. Otherwise the query is recorded, and the caller continues with a guess. */
  ask(kind: QueryKind, about: number, subject: string, at: number): number | undefined {
    const id = `${kind}@${about}`;
    const answer = this.answers[id];
    if (answer === undefined) this.unanswered.push({ id, kind, subject, about, at });
    return answer;
  }
}

function queryCode({ kind, subject }: Query, number: number): string {
  if (kind === "parameters") return `using lev_query_${number} = void(${subject});`;
  if (kind === "type") return `using lev_query_${number} = ${subject};`;
  if (kind === "linkage") {
    // The expression may span lines, so the line whose error gives the answer comes after it.
    const made = `\n#line 1 "<lev unit>"\ninline decltype(auto) lev_make_${number}() { return (${subject}); }`;
    const declared = `extern decltype(lev_make_${number}()) lev_made_${number};`;
    return made + onLine(number, `${declared} auto* lev_use_${number} = &lev_made_${number};`);
  }
  if (kind === "declared") return `using lev_query_${number} = decltype(${subject});`;
  if (kind === "constant") return `static_assert(${subject} == ${subject}, "");`;
  return `static_assert(sizeof(::lev_bound<sizeof(${subject}) / sizeof(${subject}[0])>) > 0, "");`;
}

function onLine(number: number, code: string): string {
  return `\n#line ${number + 1} "${QUERY_FILE}"\n${code}\n#line 1 "<lev unit>"\n`;
}

export function queryText(query: Query, number: number): string {
  return onLine(number, queryCode(query, number));
}

/** A last line that always fails. Its error shows that the compiler got through all the queries. */
export function closingText(queries: readonly Query[]): string {
  return onLine(queries.length, 'static_assert(false, "");');
}

/** Reads the answers, by each query's index in the list. Undefined if the compiler stopped early. */
export function readAnswers(queries: readonly Query[], messages: string): Answers | undefined {
  const errors = Map.groupBy(messages.matchAll(ERROR_LINE), (match) => Number(match[1]) - 1);
  if (!errors.has(queries.length)) return undefined;
  const answer = ({ kind }: Query, number: number): number => {
    const found = errors.get(number)?.map((match) => match[2]);
    if (kind === "declared") return Number(!found?.some((message) => /not declared|undeclared/.test(message ?? "")));
    return kind === "bound" ? Number(/lev_bound<(\d+)/.exec(found?.join() ?? "")?.[1] ?? 0) : found ? 0 : 1;
  };
  return Object.fromEntries(queries.map((query, number) => [number, answer(query, number)]));
}
