// The audit log: a line of JSON for every write to a registry. A line is on the disk before its write takes effect.
import { closeSync, fstatSync, fsyncSync, openSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { withOpenFile } from "../../support/files.ts";
import { statusOf } from "../../support/observed.ts";

const AUDIT_FORMAT = 1;

export interface AuditEvent {
  action: string;
  user: string;
  /** The id of the token, never the token. */
  token?: string;
  address?: string;
  name?: string;
  version?: string;
  detail?: string;
  /** Why the write was refused, if it was. */
  refused?: string;
}

export function auditFile(folder: string): string {
  return join(folder, "audit.jsonl");
}

export function localUser(): string {
  return `local:${process.env.USER || process.getuid?.()}`;
}

function readFrom(descriptor: number, offset: number): Buffer {
  const content = Buffer.alloc(Math.max(0, fstatSync(descriptor).size - offset));
  return content.subarray(0, readSync(descriptor, content, 0, content.length, offset));
}

export function audit(folder: string, event: AuditEvent): void {
  const descriptor = openSync(auditFile(folder), "a+", 0o660);
  try {
    // A full disk may have cut the last line short.
    const last = readFrom(descriptor, Math.max(0, fstatSync(descriptor).size - 1)).toString();
    const line = JSON.stringify({ format: AUDIT_FORMAT, time: new Date().toISOString(), ...event });
    writeFileSync(descriptor, `${last === "" || last.endsWith("\n") ? "" : "\n"}${line}\n`);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Follows the log, to tell which packages any process has written to since the last call. */
export class AuditTail {
  private seen = { signature: "unread", inode: 0, size: 0 };

  constructor(private readonly folder: string) {}

  get hasChanged(): boolean {
    return (statusOf(auditFile(this.folder))?.signature ?? "") !== this.seen.signature;
  }

  /** Undefined if the log is missing or was replaced, in which case any package may have changed. */
  takeChangedNames(): Set<string> | undefined {
    const earlier = this.seen;
    const signature = statusOf(auditFile(this.folder))?.signature ?? "";
    this.seen = { signature, inode: 0, size: 0 };
    if (signature === "") return undefined;
    return withOpenFile(auditFile(this.folder), "r", (descriptor) => {
      const { ino: inode, size } = fstatSync(descriptor);
      this.seen = { signature, inode, size };
      if (inode !== earlier.inode || size < earlier.size) return undefined;
      const added = readFrom(descriptor, earlier.size).toString();
      return new Set([...added.matchAll(/[{,]"name":"([^"\\]+)"/g)].map(([, name = ""]) => name));
    });
  }
}
