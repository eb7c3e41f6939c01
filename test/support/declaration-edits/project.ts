// A project made of some of the entries, and the edits to it. Each entry has a unit and an importer of
// its own. So one build can follow edits to several entries, and the compile that one edit needs hides no other's fault.
import { seededRandom, shuffled } from "../../../scripts/lib/tools.ts";

/** Where the edited units are, and what their importers are. */
export const STYLES = {
  namespaced: {},
  global: { isGlobal: true, isImporterGlobal: true },
  ".cpp importers": { isCpp: true, isImporterGlobal: true, isMixed: true },
  "a path dependency": { folder: "../dependency/", isMixed: true },
};

const MANIFEST = 'version = "0.1.0"\nstd = "c++20"\n';
const ENTRIES_PER_BYSTANDER = 5;

const EDITS = {
  add: (state, below) => ({ form: state.form ?? below(2), place: below(2), isPresent: true }),
  remove: () => ({ isPresent: false }),
  change: ({ form }) => ({ form: 1 - form }),
  reorder: ({ place }) => ({ place: 1 - place }),
};

function inBlock(code, isGlobal) {
  const [, directives, rest] = /^((?:(?:#(?!body)[^\n]*)?\n)*)(.*)$/s.exec(code);
  const parts = rest.split(/^#body\n/m).map((part) => (isGlobal ? `namespace :: {\n${part}\n}\n` : `${part}\n`));
  return directives + parts.join("#body\n");
}

class Entry {
  constructor(name, definition, number, style, below) {
    Object.assign(this, { name, number }, style, definition);
    this.isGlobal ||= style.isMixed && below(2) === 0;
    this.separator = below(2) ? "\n" : " ";
    const isPresent = this.fails ? this.fails[0] !== "add" : this.isRequired || below(2) === 0;
    this.state = { isPresent, form: this.fails ? 0 : below(2), place: this.fails ? 0 : below(2), unused: 0 };
  }

  /** Replaces `$`, `P` and `Q`. */
  named(code) {
    const { number, isGlobal } = this;
    return code
      .replace(/^#import ([PQ])$/gm, `#import lib::$1${number}`)
      .replaceAll("using namespace P;", isGlobal ? "" : `using namespace lib::P${number};`)
      .replace(/\b([PQ])::/g, isGlobal ? "::" : `lib::$1${number}::`)
      .replaceAll("$", `_${number}`);
  }

  unitCode() {
    const { isPresent, form, place, unused } = this.state;
    let marker = 0;
    const declaration = isPresent ? this.separator + this.forms[form] + this.separator : "";
    const [head, body] = this.unit.replaceAll("@", () => (marker++ === place ? declaration : "")).split("\n#body\n");
    const functions = Array.from({ length: unused }, (_, index) => `int unused${index}$() { return 0; }\n`).join("");
    const rest = body === undefined ? "" : `\n#body\n${body}`;
    return `${functions}int plain$() { return 1; }\n${head}\ninline int last$() { return plain$(); }${rest}`;
  }

  files() {
    const { folder = "", prefix = "", header, shared, second, secondHeader, isGlobal, isImporterGlobal, isCpp } = this;
    const include = (text, name) => (text === undefined ? "" : `#include "${name}$.h"\n`);
    const imports = `${second === undefined ? "" : "#import Q\n"}#import P\n${prefix}\n${include(header, "own")}`;
    const importer = `${imports}${this.own ?? ""}\nint use$() { P::last$(); ${this.use} }`;
    const files = {
      [`${folder}src/lib/P${this.number}.cppl`]: inBlock(include(shared, "shared") + this.unitCode(), isGlobal),
      [`${folder}src/lib/Q${this.number}.cppl`]:
        second === undefined ? undefined : inBlock(include(secondHeader, "second") + second, isGlobal),
      [`${folder}src/lib/shared$.h`]: shared,
      [`${folder}src/lib/second$.h`]: secondHeader,
      "src/own$.h": header,
      [`src/U${this.number}.${isCpp ? "cpp" : "cppl"}`]: inBlock(importer, isImporterGlobal && !isCpp),
    };
    return Object.entries(files).flatMap(([path, text]) =>
      text === undefined ? [] : [[this.named(path), `${this.named(text)}\n`]],
    );
  }
}

export class EditedProject {
  /** `definitions` are pairs of a name and an entry. */
  constructor(definitions, style, seed) {
    this.style = style;
    this.random = seededRandom(seed);
    this.below = (limit) => Math.floor(this.random() * limit);
    this.entries = definitions.map(([name, each], number) => new Entry(name, each, number, style, this.below));
  }

  /** Units that import the edited ones, and use nothing that an edit changes. Their objects should be kept. */
  bystanders() {
    const harmless = this.entries.filter(({ fails }) => !fails);
    const groups = Map.groupBy(harmless, (_, index) => Math.floor(index / ENTRIES_PER_BYSTANDER));
    const files = [...groups].map(([index, entries]) => {
      const each = (code) => entries.map((entry) => entry.named(code)).join("");
      const code = `${each("#import P\n")}int watch${index}() { return 0${each(" + P::last$()")}; }`;
      const { isCpp, isImporterGlobal } = this.style;
      return [`src/W${index}.${isCpp ? "cpp" : "cppl"}`, inBlock(code, isImporterGlobal && !isCpp)];
    });
    return Object.fromEntries(files);
  }

  /** The program prints a line for each entry. It declares the importers' functions itself, and so is compiled once. */
  main() {
    const lines = this.entries.map(({ name, number, isImporterGlobal }) => {
      const [scope, use] = [isImporterGlobal ? "" : `U${number}`, `use_${number}()`];
      return [
        scope ? `namespace ${scope} { int ${use}; }` : `int ${use};`,
        `printf("%s: %d\\n", ${JSON.stringify(name)}, ${scope}::${use});`,
      ];
    });
    const [declarations, calls] = [0, 1].map((part) => lines.map((line) => line[part]).join("\n"));
    return `extern "C" int printf(const char*, ...);\n${declarations}\nint main() {\n${calls}\n}\n`;
  }

  /** The paths start at the folder of the project, beside which the dependency is. */
  files() {
    const { folder } = this.style;
    const dependencies = folder ? `[dependencies]\nlib = { path = "${folder}" }\n` : "";
    return {
      "levitation.toml": `[package]\nname = "app"\n${MANIFEST}[build]\ndefines = ["FROM_FLAG=flagged"]\n${dependencies}`,
      ...(folder && { [`${folder}levitation.toml`]: `[package]\nname = "lib"\n${MANIFEST}` }),
      ...Object.fromEntries(this.entries.flatMap((entry) => entry.files())),
      "src/main.cpp": this.main(),
    };
  }

  /** Every edit of the declaration once, in an order that is possible from the entry's state. */
  tourOf({ state, isRequired }) {
    const middle = shuffled(["change", "reorder"], this.random);
    if (isRequired) return middle;
    return state.isPresent ? [...middle, "remove", "add"] : ["add", ...middle, "remove"];
  }

  apply(entry, edit) {
    // An edit that must fail keeps to the first form and place.
    entry.state = { ...entry.state, ...EDITS[edit](entry.state, entry.fails ? () => 0 : this.below) };
    if (entry.fails || this.below(3) > 0) return `${edit} (${entry.name})`;
    // Another unused function concerns no importer, but moves all the lines that they hold.
    entry.state.unused++;
    return `${edit} and add a function above (${entry.name})`;
  }

  /**
   * Edits the project, and yields after each step what it did and whether the build must now fail. A step edits up to
   * one of `widths` entries, or makes one error, which the next step undoes.
   */
  *steps(widths) {
    const tours = this.entries.filter(({ fails }) => !fails).map((entry) => ({ entry, edits: this.tourOf(entry) }));
    const all = this.entries.flatMap((entry) => entry.fails?.map((edit) => ({ entry, edit })) ?? []);
    const errors = shuffled(all, this.random);
    for (let isBroken = false; ; ) {
      const width = widths[this.below(widths.length)];
      const open = shuffled(tours, this.random).filter(({ edits }) => edits.length > 0);
      const left = open.reduce((sum, { edits }) => sum + edits.length, 0);
      if (errors.length > 0 && this.below(errors.length + Math.ceil(left / width)) < errors.length) {
        const { entry, edit } = errors.pop();
        const { state } = entry;
        yield { edits: [this.apply(entry, edit)], fails: true };
        [entry.state, isBroken] = [state, true];
      } else if (left > 0 || isBroken) {
        yield { edits: open.slice(0, width).map(({ entry, edits }) => this.apply(entry, edits.shift())), fails: false };
        isBroken = false;
      } else return;
    }
  }
}
