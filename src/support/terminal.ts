import { writeSync } from "node:fs";
import { isatty } from "node:tty";
import { elapsed } from "./clock.ts";

export type Colour = "red" | "yellow" | "green" | "blue" | "bold";
export type Paint = (colour: Colour, text: string) => string;

const CODES: Record<Colour, string> = { red: "1;31", yellow: "1;33", green: "1;32", blue: "1;34", bold: "1" };

export const IS_TERMINAL: boolean = isatty(2) && process.env.TERM !== "dumb";

export const withColour: Paint = (colour, text) => `\x1b[${CODES[colour]}m${text}\x1b[0m`;
export const withoutColour: Paint = (_, text) => text;

function painter(descriptor: number): Paint {
  return isatty(descriptor) && process.env.TERM !== "dumb" && !process.env.NO_COLOR ? withColour : withoutColour;
}

/** For stderr, and for stdout. */
export const [paint, paintResult] = [painter(2), painter(1)];

/** Writes all of `content`. A closed pipe, as in `lev tree | head`, is not an error. */
export function write(descriptor: number, content: string | Buffer): void {
  let rest = typeof content === "string" ? Buffer.from(content) : content;
  while (rest.length > 0) {
    try {
      rest = rest.subarray(writeSync(descriptor, rest));
    } catch (thrown) {
      const { code } = thrown as NodeJS.ErrnoException;
      if (code === "EPIPE") return;
      if (code !== "EAGAIN") throw thrown;
      Bun.sleepSync(1);
    }
  }
}

export function statusLine(verb: string, text: string, colour: Colour = "green"): string {
  return `${paint(colour, verb.padStart(12))} ${text}`;
}

export function finishedText(profile: string): string {
  return `${profile} build in ${(elapsed() / 1000).toFixed(2)}s`;
}
