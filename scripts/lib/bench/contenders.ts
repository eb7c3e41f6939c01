import { STANDARD_HEADERS } from "./program.ts";
import type { Peer, Settings } from "./settings.ts";
import type { Subject } from "./subject.ts";

export interface Contender {
  name: string;
  files: Record<string, string>;
  /** The extensions of the files that hold a part's declarations and its bodies. */
  declarations: string;
  bodies: string;
  /** Run once, and not timed. */
  configure?: string[];
  build: string[];
  clean: string[];
  program: string;
}

const UNITY_SIZE = 8;

export function levContender({ units }: Subject, { lev, jobs, isRelease }: Settings): Contender {
  return {
    name: "lev",
    files: units,
    declarations: "cppl",
    bodies: "cppl",
    build: [lev, "build", "-j", jobs, ...(isRelease ? ["--release"] : [])],
    clean: [lev, "clean"],
    program: `target/${isRelease ? "release" : "debug"}/program`,
  };
}

/** Debian's CMake is too old for modules, so their build file is written directly, with every dependency known. */
function modulesContender({ modules }: Subject, { jobs, isRelease }: Settings): Contender {
  if (!modules) throw new Error("this program is not written as modules");
  const flags = `-std=c++20 ${isRelease ? "-O2 -DNDEBUG" : "-g"} -fprebuilt-module-path=build`;
  const interfaces = (list: string[]): string => list.map((name) => `build/${name}.pcm`).join(" ");
  const names = modules.graph.map(({ name }) => name);
  const steps = modules.graph.map(
    ({ name, path, imports }) => `build build/${name}.o | build/${name}.pcm: module ${path} | ${interfaces(imports)}`,
  );
  const ninja = `rule module\n  command = clang++-19 ${flags} -fmodule-output -c $in -o $out
rule main\n  command = clang++-19 ${flags} -c $in -o $out
rule link\n  command = clang++-19 $in -o $out
${steps.join("\n")}
build build/main.o: main src/main.cpp | ${interfaces(names)}
build build/program: link build/main.o ${names.map((name) => `build/${name}.o`).join(" ")}\n`;
  const files = { ...modules.files, "build.ninja": ninja };
  return {
    name: "Modules",
    files,
    declarations: "cppm",
    bodies: "cppm",
    build: ["ninja", "-j", jobs],
    clean: ["ninja", "-t", "clean"],
    program: "build/program",
  };
}

export function peerContender(peer: Peer, subject: Subject, settings: Settings): Contender {
  if (peer === "modules") return modulesContender(subject, settings);
  const { jobs, isRelease } = settings;
  const precompiled = `target_precompile_headers(program PRIVATE ${STANDARD_HEADERS.map((name) => `<${name}>`).join(" ")})\n`;
  const linker = Bun.which("mold") ? "mold" : Bun.which("ld.lld") ? "lld" : "bfd";
  const variants = {
    plain: { name: "Plain", extra: "", options: [] },
    pch: { name: "PCH", extra: precompiled, options: [] },
    unity: {
      name: `PCH, unity, ${linker}`,
      extra: precompiled,
      options: [
        "-DCMAKE_UNITY_BUILD=ON",
        `-DCMAKE_UNITY_BUILD_BATCH_SIZE=${UNITY_SIZE}`,
        `-DCMAKE_EXE_LINKER_FLAGS=-fuse-ld=${linker}`,
      ],
    },
    ccache: { name: "ccache", extra: "", options: ["-DCMAKE_CXX_COMPILER_LAUNCHER=ccache"] },
  };
  const { name, extra, options } = variants[peer];
  const files = subject.headers;
  const type = isRelease
    ? ["-DCMAKE_BUILD_TYPE=Release", "-DCMAKE_CXX_FLAGS_RELEASE=-O2 -DNDEBUG"]
    : ["-DCMAKE_BUILD_TYPE=Debug"];
  return {
    name,
    files: { ...files, "CMakeLists.txt": files["CMakeLists.txt"] + extra },
    declarations: "h",
    bodies: "cpp",
    configure: ["cmake", "-G", "Ninja", "-B", "build", ...type, ...options],
    build: ["ninja", "-C", "build", "-j", jobs],
    clean: ["ninja", "-C", "build", "-t", "clean"],
    program: "build/program",
  };
}
