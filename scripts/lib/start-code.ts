// Gives a Linux executable a new entry point, which fills in the record of `src/support/start-record.ts` and jumps to the
// old one. The code is a row of system calls with no branch. It is encoded here, since a release is made for every
// processor on a machine that has an assembler for one.
import { closeSync, fstatSync, openSync, readSync, writeSync } from "node:fs";
import {
  LISTING_BYTES,
  type Processor,
  RECORD,
  RECORD_ADDRESS,
  RECORD_BYTES,
  RESOURCES,
  SIGNAL_SET_BYTES,
  SIGNALS,
  START_CODE_ADDRESS,
  SYSTEM_CALLS,
  type SystemCall,
} from "../../src/support/start-record.ts";

/** Machine code as bytes. Values and addresses have 32 bits, and `index` counts a system call's arguments from 0. */
interface Instructions {
  /** Saves the one register that holds something at an entry point, the dynamic loader's exit function. */
  enter: number[];
  setArgument(index: number, value: number): number[];
  loadFirstArgument(address: number): number[];
  call(number: number): number[];
  storeResult(address: number): number[];
  /** Restores that register, and jumps. */
  leave(address: number): number[];
}

function words(...values: number[]): number[] {
  return values.flatMap((value) => [0, 8, 16, 24].map((shift) => (value >>> shift) & 0xff));
}

/** `mov` into edi, esi, edx, r10d, r8d and r9d. */
const X64_MOVES = [[0xbf], [0xbe], [0xba], [0x41, 0xba], [0x41, 0xb8], [0x41, 0xb9]];

/** `movz wN, low` and `movk wN, high, lsl 16`. */
function arm64Move(register: number, value: number): number[] {
  return words(0x5280_0000 | ((value & 0xffff) << 5) | register, 0x72a0_0000 | ((value >>> 16) << 5) | register);
}

const INSTRUCTIONS: Record<Processor, Instructions> = {
  x64: {
    enter: [0x52], // push rdx
    setArgument: (index, value) => [...(X64_MOVES[index] ?? []), ...words(value)],
    loadFirstArgument: (address) => [0x8b, 0x3c, 0x25, ...words(address)], // mov edi, [address]
    call: (number) => [0xb8, ...words(number), 0x0f, 0x05], // mov eax, number; syscall
    storeResult: (address) => [0x89, 0x04, 0x25, ...words(address)], // mov [address], eax
    leave: (address) => [0x5a, 0xb8, ...words(address), 0xff, 0xe0], // pop rdx; mov eax, address; jmp rax
  },
  arm64: {
    enter: words(0xaa00_03e9), // mov x9, x0
    setArgument: arm64Move,
    loadFirstArgument: (address) => [...arm64Move(16, address), ...words(0xb940_0200)], // ldr w0, [x16]
    call: (number) => [...arm64Move(8, number), ...words(0xd400_0001)], // svc 0
    storeResult: (address) => [...arm64Move(16, address), ...words(0xb900_0200)], // str w0, [x16]
    leave: (address) => [...arm64Move(16, address), ...words(0xaa09_03e0, 0xd61f_0200)], // mov x0, x9; br x16
  },
};

const LISTED_FOLDER = Buffer.from("/proc/self/fd\0");
/** The segment has the code, and then that path. */
const PATH_OFFSET = 0x2000;
const SIGCHLD = 17;
const READ_AND_WRITE = 3;
const PRIVATE_FIXED_ANONYMOUS = 0x32;

function startCode(processor: Processor, oldEntry: number): Buffer {
  const { enter, setArgument, loadFirstArgument, call, storeResult, leave } = INSTRUCTIONS[processor];
  const system = (name: SystemCall, ...args: (number | "listing")[]): number[] => [
    ...args.flatMap((arg, index) =>
      arg === "listing" ? loadFirstArgument(RECORD.listingDescriptor) : setArgument(index, arg),
    ),
    ...call(SYSTEM_CALLS[processor][name]),
  ];
  const code = [
    ...enter,
    ...system("mmap", RECORD_ADDRESS, RECORD_BYTES, READ_AND_WRITE, PRIVATE_FIXED_ANONYMOUS, -1, 0),
    ...system("rt_sigprocmask", 0, 0, RECORD.signalMask, SIGNAL_SET_BYTES),
    ...SIGNALS.flatMap((signal) => system("rt_sigaction", signal, 0, RECORD.action(signal), SIGNAL_SET_BYTES)),
    // With SIGCHLD ignored, lev could not wait for a compiler. There is no signal 0, so its action is all zeros: the default.
    ...system("rt_sigaction", SIGCHLD, RECORD.action(0), 0, SIGNAL_SET_BYTES),
    ...RESOURCES.flatMap((resource) => system("prlimit64", 0, resource, 0, RECORD.limit(resource))),
    ...system("openat", 0, START_CODE_ADDRESS + PATH_OFFSET, 0),
    ...storeResult(RECORD.listingDescriptor),
    ...system("getdents64", "listing", RECORD.listing, LISTING_BYTES),
    ...system("close", "listing"),
    ...leave(oldEntry),
  ];
  return Buffer.concat([Buffer.from(code), Buffer.alloc(PATH_OFFSET - code.length), LISTED_FOLDER]);
}

const PROCESSORS: Record<number, Processor> = { 62: "x64", 183: "arm64" };
const ELF = { fixedAddresses: 2, load: 1, note: 4, readAndExecute: 5, headerBytes: 56, largestPage: 0x1_0000 };
/** How the note starts that marks a program for GNU/Linux. */
const ABI_TAG = Buffer.from([...words(4, 16, 1), ...Buffer.from("GNU\0"), ...words(0)]);

/**
 * The code becomes a segment at the end of the file. It takes over the program header of the ABI tag, which nothing
 * reads at run time. An executable for another system, or with no fixed addresses, is left as it is.
 */
export function addStartCode(path: string): void {
  const descriptor = openSync(path, "r+");
  const read = (offset: number, size: number): Buffer => {
    const bytes = Buffer.alloc(size);
    readSync(descriptor, bytes, 0, size, offset);
    return bytes;
  };
  try {
    const header = read(0, 64);
    const processor = PROCESSORS[header.readUInt16LE(0x12)];
    const isElf = header.toString("latin1", 0, 6) === "\x7fELF\x02\x01";
    if (!isElf || !processor || header.readUInt16LE(0x10) !== ELF.fixedAddresses) return;
    const tableOffset = Number(header.readBigUInt64LE(0x20));
    const entries = Array.from({ length: header.readUInt16LE(0x38) }, (_, index) =>
      read(tableOffset + index * ELF.headerBytes, ELF.headerBytes),
    );
    const tag = entries.find(
      (entry) =>
        entry.readUInt32LE(0) === ELF.note && read(Number(entry.readBigUInt64LE(8)), ABI_TAG.length).equals(ABI_TAG),
    );
    if (!tag) return;
    const code = startCode(processor, Number(header.readBigUInt64LE(0x18)));
    const offset = Math.ceil(fstatSync(descriptor).size / ELF.largestPage) * ELF.largestPage;
    const fields = [offset, START_CODE_ADDRESS, START_CODE_ADDRESS, code.length, code.length, ELF.largestPage];
    const segment = Buffer.from(words(ELF.load, ELF.readAndExecute, ...fields.flatMap((field) => [field, 0])));
    // Segments are listed by address, so the new one goes last.
    const table = Buffer.concat([...entries.filter((entry) => entry !== tag), segment]);
    header.writeBigUInt64LE(BigInt(START_CODE_ADDRESS), 0x18);
    writeSync(descriptor, code, 0, code.length, offset);
    writeSync(descriptor, table, 0, table.length, tableOffset);
    writeSync(descriptor, header, 0, header.length, 0);
  } finally {
    closeSync(descriptor);
  }
}
