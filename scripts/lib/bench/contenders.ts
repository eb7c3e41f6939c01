import { LEV } from "../tools.ts";
import { asHeaders, asModules, asUnits, type Part, STANDARD_HEADERS } from "./program.ts";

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

export interface Setup {
  parts: Part[];
  jobs: string;
  isRelease: boolean;
}

export const PEERS = ["plain", "pch", "unity", "ccache", "modules"] as const;
export type Peer = (typeof PEERS)[number];

const UNITY_SIZE = 8;

export function levContender({ parts, jobs, isRelease }: Setup): Contender {
  return {
    name: "lev",
    files: asUnits(parts),
    declarations: "cppl",
    bodies: "cppl",
    build: [LEV, "build", "-j", jobs, ...(isRelease ? ["--release"] : [])],
    clean: [LEV, "clean"],
    program: `target/${isRelease ? "release" : "debug"}/program`,
  };
}

/** Debian's CMake is too old for modules, so their build file is written directly, with every dependency known. */
function modulesContender({ parts, jobs, isRelease }: Setup): Contender {
  const flags = `-std=c++20 ${isRelease ? "-O2 -DNDEBUG" : "-g"} -fprebuilt-module-path=build`;
  const interfaces = (list: Part[]): string => list.map(({ name }) => `build/${name}.pcm`).join(" ");
  const steps = parts.map(
    ({ name, group, imports }) =>
      `build build/${name}.o | build/${name}.pcm: module src/${group}/${name}.cppm | ${interfaces(imports)}`,
  );
  const ninja = `rule module\n  command = clang++-19 ${flags} -fmodule-output -c $in -o $out
rule main\n  command = clang++-19 ${flags} -c $in -o $out
rule link\n  command = clang++-19 $in -o $out
${steps.join("\n")}
build build/main.o: main src/main.cpp | ${interfaces(parts)}
build build/program: link build/main.o ${parts.map(({ name }) => `build/${name}.o`).join(" ")}\n`;
  const files = { ...asModules(parts), "build.ninja": ninja };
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

export function peerContender(peer: Peer, setup: Setup): Contender {
  if (peer === "modules") return modulesContender(setup);
  const { parts, jobs, isRelease } = setup;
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
  const files = asHeaders(parts);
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
