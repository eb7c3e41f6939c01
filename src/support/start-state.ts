// Reads the saved state that `start-record.ts` describes, and restores it before `execve`. Bun's `process.execve` is
// not enough: it closes descriptors, clears the signal mask, and takes only UTF-8.
import { dlopen, type Pointer, ptr, read, toBuffer } from "bun:ffi";
import { readdirSync } from "node:fs";
import { getSystemErrorMessage } from "node:util";
import {
  ACTION_BYTES,
  LISTING_BYTES,
  type Processor,
  RECORD,
  RESOURCES,
  SIGNAL_SET_BYTES,
  SIGNALS,
  START_CODE_ADDRESS,
  SYSTEM_CALLS,
  type SystemCall,
} from "./start-record.ts";

const AT_ENTRY = 9;
const SIGABRT = 6;
const SIG_IGN = 1;
const SIG_SETMASK = 2;
const F_SETFD = 2;
const FD_CLOEXEC = 1;
/** The offsets in a `linux_dirent64`. */
const ENTRY = { length: 16, name: 19 };

function openLibc() {
  return dlopen("libc.so.6", {
    getauxval: { args: ["u64"], returns: "u64" },
    syscall: { args: ["i64", "i64", "i64", "i64", "i64"], returns: "i64" },
    __errno_location: { returns: "ptr" },
    dlsym: { args: ["ptr", "ptr"], returns: "ptr" },
    signal: { args: ["i32", "ptr"] },
  }).symbols;
}

export class StartState {
  private constructor(private readonly libc: ReturnType<typeof openLibc>) {}

  /** Returns undefined if the executable has no start code, or /proc is not mounted. */
  static open(): StartState | undefined {
    let libc: ReturnType<typeof openLibc>;
    try {
      libc = openLibc();
    } catch {
      return undefined;
    }
    const isRecorded =
      Number(libc.getauxval(AT_ENTRY)) === START_CODE_ADDRESS && read.i32(RECORD.listingDescriptor as Pointer) >= 0;
    return isRecorded ? new StartState(libc) : undefined;
  }

  private call(name: SystemCall, first: number, second: number, third: number, fourth = 0): void {
    this.libc.syscall(SYSTEM_CALLS[process.arch as Processor][name], first, second, third, fourth);
  }

  wasIgnored(signal: number): boolean {
    return read.ptr(RECORD.action(signal) as Pointer) === SIG_IGN;
  }

  restoreSignal(signal: number): void {
    this.call("rt_sigaction", signal, RECORD.action(signal), 0, SIGNAL_SET_BYTES);
  }

  private isIgnored(signal: number): boolean {
    const action = Buffer.alloc(ACTION_BYTES);
    this.call("rt_sigaction", signal, 0, ptr(action), SIGNAL_SET_BYTES);
    return action.readBigUInt64LE() === BigInt(SIG_IGN);
  }

  private inheritedDescriptors(): Set<number> {
    const listing = toBuffer(RECORD.listing as Pointer, 0, LISTING_BYTES);
    const found = new Set<number>();
    for (let at = 0; at + ENTRY.name < LISTING_BYTES; ) {
      const length = listing.readUInt16LE(at + ENTRY.length);
      if (length === 0) break;
      found.add(Number.parseInt(listing.toString("latin1", at + ENTRY.name, at + length), 10));
      at += length;
    }
    found.delete(read.i32(RECORD.listingDescriptor as Pointer));
    return found;
  }

  /** Restores the state and calls `execve` with these byte strings. It returns only on failure, with the reason. */
  execute(command: readonly string[], environment: readonly string[]): string {
    const strings = [...command, ...environment];
    // One block holds both lists of pointers, each ended by a null pointer, and then the strings.
    const listsBytes = (strings.length + 2) * 8;
    const block = Buffer.concat([Buffer.alloc(listsBytes), Buffer.from(`${strings.join("\0")}\0`, "latin1")]);
    const start = ptr(block);
    let address = start + listsBytes;
    for (const [index, text] of strings.entries()) {
      block.writeBigUInt64LE(BigInt(address), (index < command.length ? index : index + 1) * 8);
      address += text.length + 1;
    }
    const inherited = this.inheritedDescriptors();
    for (const descriptor of readdirSync("/proc/self/fd").map(Number))
      this.call("fcntl", descriptor, F_SETFD, inherited.has(descriptor) ? 0 : FD_CLOEXEC);
    for (const resource of RESOURCES) this.call("prlimit64", 0, resource, RECORD.limit(resource));
    // Bun's threads need its handlers until the end, and `execve` itself resets the signals that have one.
    for (const signal of SIGNALS) if (this.isIgnored(signal) !== this.wasIgnored(signal)) this.restoreSignal(signal);
    // While one thread is in `execve`, Linux lets no other start a thread, and Bun aborts if that fails. With `pause` as
    // the handler, such a thread waits until `execve` ends it.
    if (!this.wasIgnored(SIGABRT)) this.libc.signal(SIGABRT, this.libc.dlsym(null, Buffer.from("pause\0")));
    this.call("rt_sigprocmask", SIG_SETMASK, RECORD.signalMask, 0, SIGNAL_SET_BYTES);
    const errno = this.libc.__errno_location() as Pointer;
    // Taking the address again keeps the block alive up to here.
    this.call("execve", start + listsBytes, ptr(block), start + (command.length + 1) * 8);
    return getSystemErrorMessage(-read.i32(errno));
  }
}
