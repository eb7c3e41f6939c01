/** A unit as `lev graph` shows it. `--format json` prints these fields. */
export interface GraphNode {
  name: string;
  /** A `dependency` is a unit of another package, and is shown without its own imports. */
  kind: "unit" | "entry" | "source" | "dependency";
  package: string;
  file?: string;
  imports: string[];
  bodyImports: string[];
}
