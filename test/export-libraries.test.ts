// `lev export` of a library that uses ordinary libraries.
import { expect } from "bun:test";
import { rmSync } from "node:fs";
import { Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

testWith("cmake", "pkg-config")("the exported tree has all that its users need of a CMake library", async () => {
  using sandbox = new Sandbox({
    "geo/levitation.toml": `[package]\nname = "geo"\nversion = "1.0.0"
[dependencies]\nsum = { path = "../sum", cmake = { targets = ["sum"] } }
[system]\nm = { libs = ["m"] }\n`,
    "geo/src/Area.cppl": "#include <sum/sum.h>\nint area() { return sum(BASE, 1); }\n",
    "sum/CMakeLists.txt": `cmake_minimum_required(VERSION 3.10)\nproject(sum CXX)\nadd_library(sum sum.cpp twice.cpp)
target_include_directories(sum PUBLIC include)\ntarget_compile_definitions(sum PUBLIC BASE=20)\n`,
    "sum/include/sum/sum.h": "#include <sum/twice.h>\nint sum(int, int);\n",
    "sum/include/sum/twice.h": "int twice(int);\n",
    "sum/sum.cpp": "int sum(int a, int b) { return a + b; }\n",
    "sum/twice.cpp": "int twice(int a) { return 2 * a; }\n",
    "user/main.cpp": "#include <Area.h>\nint main() { return twice(Area::area()) + BASE; }\n",
    "user/CMakeLists.txt": `cmake_minimum_required(VERSION 3.10)\nproject(user CXX)\nfind_package(geo REQUIRED)
add_executable(user main.cpp)\ntarget_link_libraries(user geo::geo)\n`,
  });
  await sandbox.lev("export", "-C", "geo", "--prefix", sandbox.path("out"));
  sandbox.removeHome();
  for (const folder of ["geo", "sum"]) rmSync(sandbox.path(folder), { recursive: true });
  const succeed = async (...command) => {
    const { code, stdout, stderr } = await sandbox.run(...command);
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  const flags = (await succeed("pkg-config", "--cflags", "--libs", "out/lib/pkgconfig/geo.pc")).trim().split(" ");
  expect(flags).toContain("-lm");
  await succeed("g++", "user/main.cpp", ...flags, "-o", "plain");
  expect((await sandbox.run("./plain")).code).toBe(62);
  await succeed("cmake", "-S", "user", "-B", "build", `-DCMAKE_PREFIX_PATH=${sandbox.path("out")}`);
  await succeed("cmake", "--build", "build");
  expect((await sandbox.run("build/user")).code).toBe(62);
});
