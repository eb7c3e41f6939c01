// `lev run` against the same program started directly.
import { expect, test } from "bun:test";
import { addStartCode } from "../scripts/lib/start-code.ts";
import { RECORD } from "../src/support/start-record.ts";
import { LEV, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

// It prints what a process inherits, or with the one argument `wait` exits with the number of the signal that it gets.
const REPORTER = String.raw`#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>
static void show(const char* kind, const char* text) {
  printf("%s ", kind);
  for (; *text; ++text) printf(*text & 0x80 ? "\\x%02x" : "%c", *text & 0xff);
  puts("");
}
int main(int count, char** args) {
  if (count == 2 && !strcmp(args[1], "wait")) {
    signal(SIGUSR1, _exit);
    printf("%d", getpid());
    fflush(stdout);
    pause();
  }
  for (int i = 1; i < count; ++i) show("argument", args[i]);
  for (char** each = environ; *each; ++each) show("variable", *each);
  for (int i = 0; i < 2000; ++i)
    if (fcntl(i, F_GETFD) >= 0) printf("descriptor %d %x %x\n", i, fcntl(i, F_GETFD), fcntl(i, F_GETFL));
  rlimit limit;
  for (int i = 0; !getrlimit(i, &limit); ++i) printf("limit %d %ld %ld\n", i, limit.rlim_cur, limit.rlim_max);
  FILE* status = fopen("/proc/self/status", "r");
  for (char line[4096]; fgets(line, sizeof line, status);)
    if (strstr(line, "SigBlk") || strstr(line, "SigIgn") || strstr(line, "Umask") || strstr(line, "THP")) printf("%s", line);
}
`;

function start(sandbox, ...command) {
  return Bun.spawn(command, { cwd: sandbox.root, env: { ...process.env, ...sandbox.env }, stderr: "ignore" });
}

test.concurrent("the program inherits what it would if it were started directly, and replaces lev's process", async () => {
  using sandbox = new Sandbox({ "main.cpp": REPORTER });
  const args = String.raw`$'a\xffb' '' $'a\xfeb' é -- --release`;
  const settings = [
    // The first of these builds too.
    [
      String.raw`ulimit -Sn 300 -Ss 4000; exec 3</dev/null 4>>log 9<main.cpp 200</dev/null <&-
        env --ignore-signal=HUP,INT,PIPE,XFSZ,ABRT,CHLD,USR1 --block-signal=USR2,TERM $'ODD\xfe=\xff' 'a b=c'`,
      /argument a\\xffb.*ODD\\xfe=\\xff.*descriptor 200 0.*limit 7 300 .*SigBlk:\s0+4800\nSigIgn:\s0+1011223/s,
    ],
    ["env --default-signal", /descriptor 0 .*SigBlk:\s0+\nSigIgn:\s0+\n/s],
  ];
  for (const [setting, expected] of settings) {
    const report = (command, ...words) => sandbox.run("bash", "-c", `${setting} ${command} ${args}`, ...words);
    const through = await report('"$0" run -q --', LEV);
    expect([through.stderr, through.stdout]).toEqual(["", expect.stringMatching(expected)]);
    expect(through).toEqual(await report("target/debug/work"));
  }

  for (const [signal, end] of [
    ["SIGUSR1", { exitCode: 10, signalCode: null }],
    ["SIGTERM", { exitCode: null, signalCode: "SIGTERM" }],
  ]) {
    const child = start(sandbox, LEV, "run", "wait");
    const { value } = await child.stdout.getReader().read();
    child.kill(signal);
    await child.exited;
    expect(Number(Buffer.from(value))).toBe(child.pid);
    expect({ exitCode: child.exitCode, signalCode: child.signalCode }).toEqual(end);
  }

  sandbox.env.LDFLAGS = "-Wl,--dynamic-linker=/no/such/loader";
  const { code, stderr } = await sandbox.tryLev("run");
  expect([code, stderr]).toEqual([1, expect.stringContaining("target/debug/work could not be started: no such file")]);
});

test.concurrent("under nohup, SIGHUP does not end the build", async () => {
  using sandbox = new Sandbox({
    "main.cpp": "int main() { return 5; }\n",
    compiler: '#!/bin/sh\nkill -HUP $PPID\nexec g++ "$@"\n',
  });
  await sandbox.run("chmod", "+x", "compiler");
  sandbox.env.CXX = sandbox.path("compiler");
  expect(await start(sandbox, LEV, "run").exited).toBe(129);
  expect(await start(sandbox, "nohup", LEV, "run").exited).toBe(5);
});

testWith("aarch64-linux-gnu-g++", "qemu-aarch64")("the start code for aarch64 records the same state", async () => {
  using sandbox = new Sandbox({
    "main.cpp": `#include <dirent.h>
#include <stdio.h>
int main() {
  printf("%ld %ld %ld %d", *(long*)${RECORD.signalMask}, *(long*)${RECORD.action(13)}, *(long*)${RECORD.limit(7)},
         *(int*)${RECORD.listingDescriptor} > 2);
  for (char* at = (char*)${RECORD.listing}; ((dirent*)at)->d_reclen; at += ((dirent*)at)->d_reclen)
    printf(" %s", ((dirent*)at)->d_name);
}
`,
  });
  await sandbox.run("aarch64-linux-gnu-g++", "-no-pie", "-Wl,--build-id=none", "main.cpp");
  addStartCode(sandbox.path("a.out"));
  const { stdout } = await sandbox.run(
    ...["bash", "-c"],
    "ulimit -Sn 300; env --ignore-signal=PIPE --block-signal=INT qemu-aarch64 -L /usr/aarch64-linux-gnu a.out 77<a.out",
  );
  expect(stdout).toMatch(/^2 1 300 1 \. \.\. 0 1 2 .*77$/);
});

test.concurrent("a thread that aborts because it cannot start another during execve does not end the program", async () => {
  // Bun's own threads do this only now and then, so a preloaded one starts threads without pause.
  const starter = `#define _GNU_SOURCE
    #include <errno.h>
    #include <pthread.h>
    #include <stdlib.h>
    #include <string.h>
    static void* nothing(void* unused) { return unused; }
    static void* start(void* unused) {
      for (pthread_t thread;; pthread_join(thread, 0)) if (pthread_create(&thread, 0, nothing, 0)) abort();
    }
    __attribute__((constructor)) static void begin(void) {
      pthread_t thread;
      if (!strcmp(program_invocation_short_name, "lev")) pthread_create(&thread, 0, start, 0);
    }\n`;
  using sandbox = new Sandbox({ ".starter.c": starter, "main.cppl": "namespace :: { int main() { return 7; } }\n" });
  expect((await sandbox.run("gcc", "-shared", "-fPIC", ".starter.c", "-o", ".starter.so")).code).toBe(0);
  await sandbox.lev("build");
  sandbox.env.LD_PRELOAD = sandbox.path(".starter.so");
  for (let run = 0; run < 30; run++) expect((await sandbox.tryLev("run", "-q")).code).toBe(7);
});
