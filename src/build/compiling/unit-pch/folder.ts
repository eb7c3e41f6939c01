// The folder of one unit PCH is all that a build and the background process share. The build writes the order, and the
// process writes the result last. Removing the folder cancels the work.

export const ORDER_FILE = "order.json";
export const RESULT_FILE = "result.json";
export const COMPILED_FILE = "compiled";
export const DEPFILE = "depfile";

/** The argument that makes lev the background process. */
export const BACKGROUND_ARGUMENT = "--precompile-in-background";

/** The process touches its folder this often. That shows that it lives, and fails once the folder is gone. */
export const HEARTBEAT_MILLISECONDS = 100;

export interface Order {
  root: string;
  /** The file with the prefix, from the root. */
  header: string;
  /** What the paths that generated files include start with. lev leaves it off. */
  generatedPrefix: string;
  /** The compiler and the unit's flags. */
  command: string[];
  depfileFlags: string[];
  environment: Record<string, string>;
  isClang: boolean;
  warnsOfPrivateFields: boolean;
  /** The signature of each file that the unit's last compile read, and "" for each that it looked for in vain. */
  files: [path: string, signature: string][];
}

export type Result =
  /** `signature` is that of the precompiled header. */
  | { kind: "ready"; read: string[]; signature: string }
  /** No other is made of this prefix until one of the files changes. */
  | { kind: "declined"; reason: string };
