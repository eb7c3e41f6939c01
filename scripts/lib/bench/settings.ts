export const PEERS = ["plain", "pch", "unity", "ccache", "modules"] as const;
export type Peer = (typeof PEERS)[number];

/** What the command line of `scripts/bench` chooses. */
export interface Settings {
  scratch: string;
  /** The executable to measure, in the suites that only build. */
  lev: string;
  seed: number;
  jobs: string;
  isRelease: boolean;
  program: "namespaced" | "global";
  peers: Peer[];
  /** The names of the edit loop's steps to run. */
  steps: string[];
  /** How many units get body edits; the table shows the median. */
  edits: number;
  /** The seconds to wait after a build that follows an edit. */
  pause: number;
}
