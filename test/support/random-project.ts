// A random project and random edits to it. Each feature is one that a speed-up could get wrong.
import { seededRandom } from "../../scripts/lib/tools.ts";

const UNITS = 16;

export class RandomProject {
  constructor(seed) {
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
    }));
    this.header = 1;
    this.history = [];
  }

  text(unit) {
    const nameOf = (number) => this.units[number].name;
    const held = unit.holds === undefined ? undefined : nameOf(unit.holds);
    const calls = unit.calls.map(nameOf);
    const uses = calls.map(
      (name) =>
        `try { Guard guard{&sum}; sum += ${name}::moved() + ${name}::kept() + ${name}::size<${name}::Data>() + ${name}::pick(0) + ${name}::make()->get(); } catch (int n) { sum += n; }`,
    );
    return [
      held && `#import ${held}`,
      ...(unit.forgetsImports ? [] : calls.map((name) => `#import ${unit.plainImports ? "" : "[bodydep] "}${name}`)),
      "#include <cstdio>",
      unit.includes && '#include "../value.h"',
      unit.defines && "#define sum total",
      `struct Data { int fields[${unit.fields}]; ${held ? `${held}::Data inner;` : ""} virtual int get() { return sizeof *this + ${unit.moved}; } virtual ~Data() {} };`,
      "struct Guard { int* sum; ~Guard() { ++*sum; } };",
      "template <class T> int size() { return sizeof(T); }",
      "Data* make() { static Data data; return &data; }",
      "int pick(long) { return 1; }",
      "int calls = 0;",
      "static int helper() { return ++calls; }",
      `int moved() { int sum = helper();${"\n".repeat(unit.blanks)} ${unit.throws ? `throw ${unit.moved};` : ""} return sum + ${unit.moved}${unit.includes ? " + VALUE" : ""}; }`,
      unit.keptIsMissing
        ? "int kept();"
        : `${unit.keptMoves ? "" : "inline "}int kept() { return ${unit.kept}${held ? ` + ${held}::kept()` : ""}${unit.readsLine ? " + __LINE__" : ""}; }`,
      unit.hasVariable && `int started = std::printf("start ${unit.number}\\n");`,
      `template <class T> struct Registry { static int id; };\ntemplate <class T> int Registry<T>::id = ++calls;`,
      unit.extra && `int extra${unit.extra}() { return 0; }`,
      `int run() { int sum = ${unit.registers ? "Registry<int>::id * 0" : "0"}; ${uses.join(" ")} return sum + calls${unit.extra ? ` + extra${unit.extra}()` : ""}; }`,
      unit.overloads && "#body\nint pick(int) { return 500; }",
    ]
      .filter(Boolean)
      .join("\n");
  }

  files() {
    const imports = this.units.map(({ name }) => `#import ${name}\n`).join("");
    const prints = this.units.map(({ name }) => `std::printf("%d ", ${name}::run());`).join("\n");
    return {
      ...Object.fromEntries(this.units.map((unit) => [`${unit.name.replace("::", "/")}.cppl`, this.text(unit)])),
      "value.h": `#define VALUE ${this.header}\n`,
      "main.cppl": `${imports}namespace :: { int main() {\n${prints}\n} }\n`,
    };
  }

  /** Makes one edit, and says which. A mistake is undone by the next edit. */
  edit() {
    const restore = (snapshot) => Object.assign(this, structuredClone(snapshot));
    const now = structuredClone({ units: this.units, header: this.header });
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
    ];
    const edits = [
      ...["moved", "moved", "moved", "blanks", "kept", "kept", "fields", "fields", "extra"].map((field) => [
        field,
        bump(field),
      ]),
      ...flags.map((flag) => [flag, () => Object.assign(unit, { [flag]: !unit[flag] })]),
      ["calls", () => Object.assign(unit, { calls: unit.number > 0 ? [this.below(unit.number)] : [] })],
      ["header", () => this.header++],
      ["an earlier state", () => restore(this.history[this.below(this.history.length)])],
      ["many bodies", () => this.units.filter(() => this.below(2)).map((each) => each.moved++)],
    ];
    const [name, apply] = edits[this.below(edits.length)];
    apply();
    return `${name} in ${unit.name}`;
  }
}
