// The state in which the process was started. Bun changes it before any JavaScript runs and keeps no copy: it ignores
// SIGPIPE and SIGXFSZ, catches other signals that were ignored, raises the limit on open files, and marks inherited
// descriptors close-on-exec. So the executable starts with a few system calls of its own that save the state at a fixed
// address. `scripts/lib/start-code.ts` writes that code, and this file has what it shares with the code that reads it.

/** Both addresses lie above Bun's own segments, which are not relocated. */
export const RECORD_ADDRESS = 0x7000_0000;
export const RECORD_BYTES = 0x10_0000;
export const START_CODE_ADDRESS = RECORD_ADDRESS + RECORD_BYTES;

export const SIGNALS: number[] = Array.from({ length: 64 }, (_, index) => index + 1);
export const RESOURCES: number[] = Array.from({ length: 16 }, (_, index) => index);
export const SIGNAL_SET_BYTES = 8;
export const ACTION_BYTES = 32;

/** The addresses of the record's parts. Each is in the form that the kernel reads and writes. */
export const RECORD = {
  signalMask: RECORD_ADDRESS,
  /** The descriptor by which /proc/self/fd was read. It is in the listing, and was not inherited. */
  listingDescriptor: RECORD_ADDRESS + 8,
  limit: (resource: number): number => RECORD_ADDRESS + 0x100 + resource * 16,
  action: (signal: number): number => RECORD_ADDRESS + 0x200 + signal * ACTION_BYTES,
  /** The entries of /proc/self/fd, up to the end of the record. */
  listing: RECORD_ADDRESS + 0x1000,
};

export const LISTING_BYTES: number = RECORD_ADDRESS + RECORD_BYTES - RECORD.listing;

/** Linux's numbers, by `process.arch`. */
export const SYSTEM_CALLS = {
  x64: {
    close: 3,
    mmap: 9,
    rt_sigaction: 13,
    rt_sigprocmask: 14,
    execve: 59,
    fcntl: 72,
    getdents64: 217,
    openat: 257,
    prlimit64: 302,
  },
  arm64: {
    fcntl: 25,
    openat: 56,
    close: 57,
    getdents64: 61,
    rt_sigaction: 134,
    rt_sigprocmask: 135,
    execve: 221,
    mmap: 222,
    prlimit64: 261,
  },
};

export type Processor = keyof typeof SYSTEM_CALLS;
export type SystemCall = keyof (typeof SYSTEM_CALLS)[Processor];
