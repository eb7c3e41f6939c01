// Uses tree-sitter's C++ grammar to tell whether `T x(...)` declares a variable, where syntax alone decides that. This
// saves a compiler query. The grammar rejects some valid C++, so it is trusted only if it accepts exactly one reading.
import { readFileSync } from "node:fs";
import grammarFile from "tree-sitter-cpp/tree-sitter-cpp.wasm" with { type: "file" };
import { Language, Parser } from "web-tree-sitter";
import runtimeFile from "web-tree-sitter/web-tree-sitter.wasm" with { type: "file" };
import { fromBytes } from "../support/text.ts";

const MAX_BYTES = 4096;

let loading: Promise<Parser> | undefined;

async function load(): Promise<Parser> {
  await Parser.init({ wasmBinary: readFileSync(runtimeFile) });
  return new Parser().setLanguage(await Language.load(readFileSync(grammarFile)));
}

function accepts(parser: Parser, text: string): boolean {
  const tree = parser.parse(text);
  const isClean = tree !== null && !tree.rootNode.hasError;
  tree?.delete();
  return isClean;
}

/** Whether the text between the parentheses of `T x(...)` is arguments that cannot be read as parameters. */
export async function isOnlyArguments(bytes: string): Promise<boolean> {
  // Without a literal, or an operator that cannot be in a declarator, both readings would parse.
  if (bytes.length > MAX_BYTES || !/["'+/%!|^?-]|\b\d/.test(bytes)) return false;
  loading ??= load();
  const parser = await loading;
  const text = fromBytes(bytes);
  // The grammar wrongly rejects some valid parameters with default arguments or pointers to members.
  if (/=|::\s*\*/.test(text)) return false;
  return accepts(parser, `int a = f(${text});`) && !accepts(parser, `typedef void f(${text});`);
}
