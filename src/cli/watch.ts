import type { BuildOptions } from "../packages/request.ts";
import type { Selection } from "../project/workspace.ts";
import { failUsage } from "../support/diagnostic.ts";
import { didYouMean } from "../support/suggest.ts";
import type { LevCommand } from "./common.ts";

const WATCHED = ["build", "run", "test", "check", "bench"];

export function watchCommand(program: LevCommand): void {
  program
    .define(
      "watch [command] [args...]",
      `${WATCHED.join(", ")} again whenever a source changes`,
      "lev watch run --release -- --its-own-flag",
    )
    .allowUnknownOption()
    .passThroughOptions()
    .onRun(async (own, reporter, words) => {
      const [name = "", ...rest] = words[0] === undefined || words[0].startsWith("-") ? ["build", ...words] : words;
      const repeated = program.commands.find((each) => WATCHED.includes(name) && each.name() === name);
      if (!repeated)
        failUsage(`\`${name}\` cannot be watched`, {
          hint: didYouMean(name, WATCHED) ?? `watch one of ${WATCHED.join(", ")}`,
        });
      const [unknown] = repeated.parseOptions(rest).unknown;
      if (unknown !== undefined) {
        const known = repeated.options.flatMap(({ long }) => long ?? []);
        const hint = didYouMean(unknown, known) ?? "arguments for the program go after `--`";
        failUsage(`\`lev ${name}\` has no option \`${unknown}\``, { hint });
      }
      const options = repeated.opts<BuildOptions & Selection & { directory?: string }>();
      const here = process.cwd();
      process.chdir(options.directory ?? ".");
      const { watch } = await import("../tools/watch.ts");
      const args = [...(own.quiet ? ["-q"] : []), ...(own.verbose ? ["-v"] : []), name, ...rest];
      await watch(args, here, options, reporter);
    });
}
