import { Sandbox } from "./sandbox.ts";

export const NAMES = [..."ABCDEFGHIJKL"];

/** Enough units to be batched. Each imports the one before it, and the program prints the sum of their values. */
export function wideFiles(head = "") {
  const unit = (index) => `${index > 0 ? `#import ${NAMES[index - 1]}\n` : ""}${head}int value() { return 1; }\n`;
  const sum = NAMES.map((name) => `${name}::value()`).join(" + ");
  return {
    ...Object.fromEntries(NAMES.map((name, index) => [`${name}.cppl`, unit(index)])),
    "main.cppl": `#import L\n#include <cstdio>\nnamespace :: { int main() { std::printf("%d", ${sum}); } }\n`,
  };
}

export function wideProject(files = {}, head = "") {
  return new Sandbox({ ...wideFiles(head), ...files });
}

export async function output(sandbox, ...args) {
  return (await sandbox.lev("run", "-j", "2", ...args)).stdout;
}

/** A compiler that runs these shell lines before each compile, and is g++ otherwise. */
export async function wrapCompiler(sandbox, lines) {
  const path = `${sandbox.scratch}/cxx`;
  sandbox.write({ [path]: `#!/bin/sh\n${lines}\nexec g++ "$@"\n` });
  await sandbox.run("chmod", "+x", path);
  sandbox.env.CXX = path;
}
