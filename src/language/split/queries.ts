// What a declaration means can depend on names from headers, which only the compiler knows. The split then asks, and
// is made again with the answers. Each question is a line of C++ that compiles if the answer is yes.
export type QuestionKind =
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
  kind: QuestionKind;
  subject: string;
  /** The token that it is about. */
  about: number;
  /** The token before which the question is put. */
  at: number;
}

/** By the question's id: 1 for yes and 0 for no, or an array's bound. */
export type Answers = Readonly<Record<string, number>>;

const QUESTION_FILE = "<lev question>";
const ERROR_LINE = new RegExp(`^${QUESTION_FILE}:(\\d+):(?:\\d+:)? (?:fatal )?error: (.*)$`, "gm");

export const QUESTION_PROLOGUE = "template <unsigned long long> struct lev_bound;\n";

export class Oracle {
  readonly open: Query[] = [];

  constructor(private readonly answers: Answers) {}

  /** The answer if it is known. Otherwise the question is noted, and the caller goes on with a stand-in. */
  ask(kind: QuestionKind, about: number, subject: string, at: number): number | undefined {
    const id = `${kind}@${about}`;
    const answer = this.answers[id];
    if (answer === undefined) this.open.push({ id, kind, subject, about, at });
    return answer;
  }
}

function questionCode({ kind, subject }: Query, number: number): string {
  if (kind === "parameters") return `using lev_question_${number} = void(${subject});`;
  if (kind === "type") return `using lev_question_${number} = ${subject};`;
  if (kind === "linkage") {
    // The expression may span lines, so the line that answers comes after it.
    const made = `\n#line 1 "<lev unit>"\ninline decltype(auto) lev_make_${number}() { return (${subject}); }`;
    return (
      made +
      onLine(
        number,
        `extern decltype(lev_make_${number}()) lev_made_${number}; auto* lev_use_${number} = &lev_made_${number};`,
      )
    );
  }
  if (kind === "declared") return `using lev_question_${number} = decltype(${subject});`;
  if (kind === "constant") return `static_assert(${subject} == ${subject}, "");`;
  return `static_assert(sizeof(::lev_bound<sizeof(${subject}) / sizeof(${subject}[0])>) > 0, "");`;
}

function onLine(number: number, code: string): string {
  return `\n#line ${number + 1} "${QUESTION_FILE}"\n${code}\n#line 1 "<lev unit>"\n`;
}

export function questionText(query: Query, number: number): string {
  return onLine(number, questionCode(query, number));
}

/** A last line that always fails. Its error shows that the compiler came through all the questions. */
export function closingText(queries: readonly Query[]): string {
  return onLine(queries.length, 'static_assert(false, "");');
}

/** Reads the answers, by each question's place in the list. There are none if the compiler gave up early. */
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
