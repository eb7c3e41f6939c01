import { write } from "./terminal.ts";

/** Reads one line from stdin. On a terminal it asks first, and does not show what is typed. */
export async function readSecret(prompt: string): Promise<string> {
  const { stdin } = process;
  if (!stdin.isTTY) return (await Bun.stdin.text()).trim().split("\n")[0] ?? "";
  stdin.setRawMode(true);
  write(2, prompt);
  let text = "";
  try {
    for await (const chunk of stdin.iterator({ destroyOnReturn: false })) {
      for (const key of String(chunk)) {
        if (key === "\r" || key === "\n" || key === "\x04") return text;
        if (key === "\x03") return "";
        text = key === "\x7f" || key === "\b" ? text.slice(0, -1) : text + key;
      }
    }
    return text;
  } finally {
    stdin.setRawMode(false);
    stdin.destroy();
    write(2, "\n");
  }
}
