import { fail } from "./diagnostic.ts";

// C++ sources are held as "byte strings", one character per byte. Whatever their encoding, they reach the compiler
// byte for byte, and an offset in the string is the byte offset that compilers count columns in.

export function toBytes(text: string): string {
  return Buffer.from(text, "utf8").toString("latin1");
}

export function fromBytes(bytes: string): string {
  return Buffer.from(bytes, "latin1").toString("utf8");
}

export function bytesToBuffer(bytes: string): Buffer {
  return Buffer.from(bytes, "latin1");
}

export type ByteOrderMark = "utf-8" | "utf-16le" | "utf-16be";

function byteOrderMark(content: Uint8Array): ByteOrderMark | undefined {
  if (content[0] === 0xef && content[1] === 0xbb && content[2] === 0xbf) return "utf-8";
  if (content[0] === 0xff && content[1] === 0xfe) return "utf-16le";
  if (content[0] === 0xfe && content[1] === 0xff) return "utf-16be";
  return undefined;
}

/** A text file as a byte string: no byte-order mark, UTF-16 turned into UTF-8, and every line ended by `\n`. */
export function decodeText(content: Buffer, file: string): string {
  const mark = byteOrderMark(content);
  let bytes: string;
  if (mark === undefined || mark === "utf-8") {
    bytes = content.toString("latin1", mark ? 3 : 0);
  } else {
    const units = Buffer.from(content.subarray(2, content.length & ~1));
    bytes = toBytes((mark === "utf-16be" ? units.swap16() : units).toString("utf16le"));
  }
  if (bytes.slice(0, 8).includes("\0")) {
    fail(`${file} is not UTF-8 text: it starts with zero bytes, as UTF-32 and UTF-16 without a byte-order mark do`, {
      hint: "save the file as UTF-8",
    });
  }
  if (bytes.includes("\r")) bytes = bytes.replace(/\r\n?/g, "\n");
  return bytes === "" || bytes.endsWith("\n") ? bytes : `${bytes}\n`;
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}

/** Orders by code unit, which is the same in every locale. */
export function compareText(left: string, right: string): number {
  return left < right ? -1 : left > right ? 1 : 0;
}

/** Replaces the control characters in untrusted text, so that printing it cannot affect the terminal. */
export function terminalSafe(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]+/gu, " ");
}

/** Rows as lines of text, with their columns lined up. */
export function columns(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map(terminalSafe));
  const width = (column: number): number => Math.max(...cells.map((row) => Bun.stringWidth(row[column] ?? "")));
  const widths = (cells[0] ?? []).map((_, column) => width(column));
  const padded = (cell: string, column: number): string =>
    cell + " ".repeat((widths[column] ?? 0) - Bun.stringWidth(cell));
  return cells.map((row) => `${row.map(padded).join("  ").trimEnd()}\n`).join("");
}

/** Encodes a byte string as the original file was: the same byte-order mark, encoding and line ends. */
export function encodeLike(original: Buffer, bytes: string): Buffer {
  const mark = byteOrderMark(original);
  const isWide = mark === "utf-16le" || mark === "utf-16be";
  const usesCrLf = original.includes(isWide ? "\r\0\n" : "\r\n");
  const marked = (mark ? toBytes("\ufeff") : "") + (usesCrLf ? bytes.replaceAll("\n", "\r\n") : bytes);
  if (!isWide) return bytesToBuffer(marked);
  const wide = Buffer.from(fromBytes(marked), "utf16le");
  return mark === "utf-16be" ? wide.swap16() : wide;
}
