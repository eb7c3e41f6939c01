/** The environment of a compiler or another tool. Messages come in English, as lev reads them. */
export function toolEnvironment(cwd = process.cwd()): Record<string, string | undefined> {
  return { ...process.env, LC_ALL: "C.UTF-8", LANGUAGE: "", PWD: cwd };
}
