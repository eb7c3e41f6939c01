import type { Token } from "../lex/lexer.ts";

type Operation = (left: bigint, right: bigint) => bigint | boolean | undefined;

const MAX_SHIFT = 63n;

/** The binary operators, from the lowest precedence to the highest. */
const LEVELS: Record<string, Operation>[] = [
  { "||": (a, b) => a !== 0n || b !== 0n },
  { "&&": (a, b) => a !== 0n && b !== 0n },
  { "|": (a, b) => a | b },
  { "^": (a, b) => a ^ b },
  { "&": (a, b) => a & b },
  { "==": (a, b) => a === b, "!=": (a, b) => a !== b },
  { "<": (a, b) => a < b, ">": (a, b) => a > b, "<=": (a, b) => a <= b, ">=": (a, b) => a >= b },
  {
    "<<": (a, b) => (b < 0n || b > MAX_SHIFT ? undefined : a << b),
    ">>": (a, b) => (b < 0n || b > MAX_SHIFT ? undefined : a >> b),
  },
  { "+": (a, b) => a + b, "-": (a, b) => a - b },
  {
    "*": (a, b) => a * b,
    "/": (a, b) => (b === 0n ? undefined : a / b),
    "%": (a, b) => (b === 0n ? undefined : a % b),
  },
];

function integerOf(text: string): bigint | undefined {
  const digits = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)[ulz]*$/i.exec(text.replaceAll("'", ""))?.[1];
  return digits === undefined ? undefined : BigInt(digits.replace(/^0(?=\d)/, "0o"));
}

/** The value of an expression of integer literals, or undefined if it has anything else, such as a name. */
export function evaluateConstant(tokens: readonly Token[]): bigint | undefined {
  // The lexer splits some operators, such as `>>`, for the sake of templates.
  const spelled = tokens.map(({ text, spaced }) => (spaced ? ` ${text}` : text)).join("");
  const words = spelled.match(/[\w']+|<<|>>|[<>=!]=|&&|\|\||\S/g) ?? [];
  let next = 0;
  function operand(): bigint | undefined {
    const word = words[next++] ?? "";
    if (word === "(") {
      const inner = conditional();
      return words[next++] === ")" ? inner : undefined;
    }
    if (!/^[-+~!]$/.test(word)) return integerOf(word);
    const value = operand();
    return value === undefined ? undefined : { "-": -value, "+": value, "~": ~value, "!": BigInt(value === 0n) }[word];
  }
  function binary(level: number): bigint | undefined {
    const operations = LEVELS[level];
    if (!operations) return operand();
    let left = binary(level + 1);
    while (left !== undefined && Object.hasOwn(operations, words[next] ?? "")) {
      const [operation, right] = [operations[words[next++] ?? ""], binary(level + 1)];
      const result = right === undefined ? undefined : operation?.(left, right);
      left = result === undefined ? undefined : BigInt(result);
    }
    return left;
  }
  function conditional(): bigint | undefined {
    const condition = binary(0);
    if (condition === undefined || words[next] !== "?") return condition;
    next++;
    const [first, colon, second] = [conditional(), words[next++], conditional()];
    return colon !== ":" ? undefined : condition !== 0n ? first : second;
  }
  const value = conditional();
  return next === words.length ? value : undefined;
}
