/**
 * Whether git takes this as the name of a branch or a tag, by the rules of `git check-ref-format --branch`. A commit's
 * hash passes too, and nothing does that git would read as an option, a refspec or an expression such as `main~1`.
 */
export function isGitName(text: string): boolean {
  return !/[\p{Cc} ~^:?*[\\]|^$|^[-/]|[/.]$|\.\.|\/\/|@\{|(^|\/)\.|\.lock(\/|$)/u.test(text);
}
