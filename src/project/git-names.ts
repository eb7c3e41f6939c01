/**
 * Whether this is a valid branch or tag name by the rules of `git check-ref-format --branch`. A commit hash is accepted
 * too. Anything that git would read as an option, a refspec or an expression such as `main~1` is rejected.
 */
export function isGitName(text: string): boolean {
  return !/[\p{Cc} ~^:?*[\\]|^$|^[-/]|[/.]$|\.\.|\/\/|@\{|(^|\/)\.|\.lock(\/|$)/u.test(text);
}
