// A random project and random edits to it. Each feature is one that a speed-up could get wrong.
import { seededRandom } from "../../scripts/lib/tools.ts";

const UNITS = 16;

/** The legacy headers that a unit may include after `#body`, each with an expression that uses it. */
const HEADERS = {
  counts: ["count.h", "#pragma once\nstatic int count;\n", "++count"],
  constructs: [
    "made.h",
    "#pragma once\ninline int made;\nstruct Made { int n = ++made; };\nconst Made mine;\n",
    "mine.n",
  ],
  looks: ["looks.h", '#if __has_include(".local")\n#define LOCAL 7\n#else\n#define LOCAL 0\n#endif\n', "LOCAL"],
};

export class RandomProject {
  /** In a global project all code is in `namespace ::`, and each unit's names end in its number. */
  constructor(seed, isGlobal) {
    this.isGlobal = isGlobal;
    const random = seededRandom(seed);
    this.below = (limit) => Math.floor(random() * limit);
    this.units = Array.from({ length: UNITS }, (_, number) => ({
      number,
      name: `g${number % 3}::U${number}`,
      // Its struct holds this unit's, and its bodies call these.
      holds: number > 0 && this.below(2) ? this.below(number) : undefined,
      calls: number > 0 ? [this.below(number), this.below(number)] : [],
      fields: 1,
      kept: 1,
      moved: 1,
      blanks: 0,
      hasVariable: this.below(6) === 0,
      includes: number >= UNITS - 3 && this.below(2) === 0,
      ...Object.fromEntries(Object.keys(HEADERS).map((flag) => [flag, this.below(10) === 0])),
    }));
    this.header = 1;
    this.hasLocal = false;
    this.history = [];
  }

  /** How other units name something of this one. */
  nameOf(number, name) {
    return this.isGlobal ? `${name}_${number}` : `${this.units[number].name}::${name}`;
  }

  /** In `lines`, a name that ends in `$` belongs to the unit, and gets its number in a global project. */
  block(unit, lines) {
    const code = lines.filter(Boolean).join("\n");
    return this.isGlobal ? `namespace :: {\n${code.replaceAll("$", `_${unit.number}`)}\n}` : code.replaceAll("$", "");
  }

  text(unit) {
    const { holds, calls, number } = unit;
    const holdsOne = holds !== undefined;
    const uses = calls.map((other) => {
      const of = (name) => this.nameOf(other, name);
      return `try { Guard$ guard{&sum}; sum += ${of("moved")}(); sum += ${of("kept")}() + ${of("size")}<${of("Data")}>() + ${of("pick")}(0) + ${of("make")}()->get(); } catch (int n) { sum += n; }`;
    });
    const headers = Object.keys(HEADERS).flatMap((flag) => (unit[flag] ? [HEADERS[flag]] : []));
    const declaration = this.block(unit, [
      `struct Data$ { int fields[${unit.fields}]; ${holdsOne ? `${this.nameOf(holds, "Data")} inner;` : ""} virtual int get() { return sizeof *this + ${unit.moved}; } virtual ~Data$() {} };`,
      "struct Guard$ { int* sum; ~Guard$() { ++*sum; } };",
      "template <class T> int size$() { return sizeof(T); }",
      "Data$* make$() { static Data$ data; return &data; }",
      "int pick$(long) { return 1; }",
      "int calls$ = 0;",
      `static int helper${unit.sharesHelperName ? "" : "$"}() { return ++calls$; }`,
      `int moved$() { int sum = helper${unit.sharesHelperName ? "" : "$"}();${"\n".repeat(unit.blanks)} ${unit.throws ? `throw ${unit.moved};` : ""} return sum + ${unit.moved}${unit.includes ? " + VALUE" : ""}; }`,
      unit.keptIsMissing
        ? "int kept$();"
        : `${unit.keptMoves ? "" : "inline "}int kept$() { return ${unit.kept}${holdsOne ? ` + ${this.nameOf(holds, "kept")}()` : ""}${unit.readsLine ? " + __LINE__" : ""}; }`,
      unit.hasVariable && `int started$ = std::printf("start ${number}\\n");`,
      unit.hasConstructor && `[[gnu::constructor]] static void up$() { std::printf("up ${number}\\n"); }`,
      `template <class T> struct Registry$ { static int id; };\ntemplate <class T> int Registry$<T>::id = ++calls$;`,
      unit.extra && `int extra${unit.extra}$() { return 0; }`,
      "int legacy$();",
      `int run$() { int sum = ${unit.registers ? "Registry$<int>::id * 0" : "0"}; ${uses.join(" ")} return sum + calls$ + legacy$()${unit.extra ? ` + extra${unit.extra}$()` : ""}; }`,
    ]);
    const definition = this.block(unit, [
      unit.overloads && "int pick$(int) { return 500; }",
      "int legacy$() {",
      unit.testsValue && "#if VALUE % 2\n  return 9;\n#endif",
      `  return ${[0, ...headers.map((header) => header[2])].join(" + ")}; }`,
    ]);
    return [
      holdsOne && `#import ${this.units[holds].name}`,
      ...(unit.forgetsImports ? [] : calls).map(
        (other) => `#import ${unit.plainImports ? "" : "[bodydep] "}${this.units[other].name}`,
      ),
      "#include <cstdio>",
      unit.includes && '#include "../value.h"',
      unit.defines && "#define sum total",
      declaration,
      "#body",
      ...headers.map(([name]) => `#include "../${name}"`),
      definition,
    ]
      .filter(Boolean)
      .join("\n");
  }

  files() {
    const imports = this.units.map(({ name }) => `#import ${name}\n`).join("");
    const prints = this.units.map(({ number }) => `std::printf("%d ", ${this.nameOf(number, "run")}());`).join("\n");
    return {
      ...Object.fromEntries(this.units.map((unit) => [`${unit.name.replace("::", "/")}.cppl`, this.text(unit)])),
      ...Object.fromEntries(Object.values(HEADERS)),
      ...(this.hasLocal && { ".local": "" }),
      "value.h": `#define VALUE ${this.header}\n`,
      "main.cppl": `${imports}namespace :: { int main() {\n${prints}\n} }\n`,
    };
  }

  /** Makes one edit, and says which. A mistake is undone by the next edit. */
  edit() {
    const restore = (snapshot) => Object.assign(this, structuredClone(snapshot));
    const now = structuredClone({ units: this.units, header: this.header, hasLocal: this.hasLocal });
    if (this.units.some((unit) => unit.forgetsImports || unit.keptIsMissing)) restore(this.history.at(-1));
    else this.history.push(now);
    const unit = this.units[this.below(UNITS)];
    const bump = (field) => () => Object.assign(unit, { [field]: (unit[field] ?? 0) + 1 });
    const flags = [
      "throws",
      "hasVariable",
      "keptMoves",
      "readsLine",
      "includes",
      "defines",
      "overloads",
      "registers",
      "plainImports",
      "forgetsImports",
      "keptIsMissing",
      "hasConstructor",
      "sharesHelperName",
      "testsValue",
      ...Object.keys(HEADERS),
    ];
    const edits = [
      ...["moved", "moved", "moved", "blanks", "kept", "kept", "fields", "fields", "extra"].map((field) => [
        field,
        bump(field),
      ]),
      ...flags.map((flag) => [flag, () => Object.assign(unit, { [flag]: !unit[flag] })]),
      ["calls", () => Object.assign(unit, { calls: unit.number > 0 ? [this.below(unit.number)] : [] })],
      ["header", () => this.header++],
      ["a file that a header looks for", () => Object.assign(this, { hasLocal: !this.hasLocal })],
      ["an earlier state", () => restore(this.history[this.below(this.history.length)])],
      ["many bodies", () => this.units.filter(() => this.below(2)).map((each) => each.moved++)],
    ];
    const [name, apply] = edits[this.below(edits.length)];
    apply();
    return `${name} in ${unit.name}`;
  }
}
