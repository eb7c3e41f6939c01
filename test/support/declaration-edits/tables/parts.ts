// Code that several entries share.

/** The value of an expression in which `s` is `value` and `S` its type, or -1 if it is invalid. */
export const tried = (value, expression) =>
  `[]<class S>(S s) { if constexpr (requires { ${expression}; }) return static_cast<int>(${expression}); else return -1; }(${value})`;

export const CLASS = "struct S$ { @ int a = 1; int other() const { return 2; } @ };";
export const BESIDE_CLASS = "struct S$ { int a = 1; }; @ int other$() { return 2; } @";
export const BESIDE_FUNCTION = "inline int f$(long) { return 1; } @ inline int via$() { return f$(0); } @";
export const AROUND_OTHER = "@ int other$() { return 2; } @";
export const ofClass = (expression) => `return ${tried("P::S$ {}", expression)};`;
