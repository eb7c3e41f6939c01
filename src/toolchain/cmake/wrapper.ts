// The CMake project that lev wraps around a library. It has one program that links the wanted targets and one that links
// nothing, and the difference between their commands is what a user of the library needs. Neither is ever compiled.
//
// The text is the same for every library. Names and paths reach it as variables, so CMake never reads them as code.
import { join } from "node:path";
import { readIfExists, writeFile } from "../../support/files.ts";

export const [WITH_TARGETS, WITHOUT_TARGETS] = ["lev_with", "lev_without"];
/** An archive of the code that targets leave to their users: object libraries, and `INTERFACE` sources. */
export const USER_OBJECTS = "lev_objects";

const COMMON = `cmake_policy(VERSION 3.14)
add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:-w>")
file(WRITE "\${CMAKE_BINARY_DIR}/lev-report.txt" "")

function(lev_report line)
  file(APPEND "\${CMAKE_BINARY_DIR}/lev-report.txt" "\${line}\\n")
endfunction()

function(lev_visit folder)
  get_directory_property(project DIRECTORY "\${folder}" DEFINITION PROJECT_NAME)
  get_directory_property(targets DIRECTORY "\${folder}" BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(type \${target} TYPE)
    if(NOT type MATCHES "^(STATIC|SHARED|OBJECT|INTERFACE)_LIBRARY$")
      continue()
    endif()
    set(alias "")
    string(TOLOWER "\${project}" lower)
    foreach(guess "\${target}::\${target}" "\${lower}::\${target}" "\${project}::\${target}")
      if(TARGET "\${guess}")
        get_target_property(aliased "\${guess}" ALIASED_TARGET)
        if(aliased STREQUAL target)
          set(alias "\${guess}")
        endif()
      endif()
    endforeach()
    lev_report("target\\t\${target}\\t\${type}\\t\${alias}\\t\${project}\\t\${folder}")
    if(NOT type STREQUAL "INTERFACE_LIBRARY")
      # A header may declare more under a newer standard, so the library must not be built with an older one.
      get_target_property(standard \${target} CXX_STANDARD)
      if(LEV_STANDARD AND (NOT standard OR standard EQUAL 98 OR standard LESS LEV_STANDARD))
        set_target_properties(\${target} PROPERTIES CXX_STANDARD \${LEV_STANDARD})
      endif()
      set_target_properties(\${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
      # Shared libraries must still find each other once they are copied into one folder.
      set_property(TARGET \${target} APPEND PROPERTY BUILD_RPATH "$ORIGIN")
    endif()
  endforeach()
  get_directory_property(children DIRECTORY "\${folder}" SUBDIRECTORIES)
  foreach(child IN LISTS children)
    lev_visit("\${child}")
  endforeach()
endfunction()

function(lev_inspect_library)
  get_directory_property(name DIRECTORY "\${LEV_LIBRARY}" DEFINITION PROJECT_NAME)
  get_directory_property(version DIRECTORY "\${LEV_LIBRARY}" DEFINITION PROJECT_VERSION)
  if(NOT version)
    get_directory_property(version DIRECTORY "\${LEV_LIBRARY}" DEFINITION "\${name}_VERSION")
  endif()
  lev_report("project\\t\${name}\\t\${version}")
  lev_visit("\${LEV_LIBRARY}")
endfunction()

function(lev_add_users)
  set(empty "\${LEV_WRAPPER}/empty.cpp")
  add_executable(${WITHOUT_TARGETS} EXCLUDE_FROM_ALL "\${empty}")
  add_executable(${WITH_TARGETS} EXCLUDE_FROM_ALL "\${empty}")
  add_library(${USER_OBJECTS} STATIC "\${empty}")
  set_target_properties(${WITHOUT_TARGETS} ${WITH_TARGETS} ${USER_OBJECTS} PROPERTIES
    DISABLE_PRECOMPILE_HEADERS ON LINK_LIBRARIES "" INCLUDE_DIRECTORIES "" COMPILE_OPTIONS "-w")
  if(LEV_STANDARD)
    set_target_properties(${WITHOUT_TARGETS} ${WITH_TARGETS} ${USER_OBJECTS} PROPERTIES CXX_STANDARD \${LEV_STANDARD})
  endif()
  foreach(target IN LISTS LEV_TARGETS)
    if(NOT TARGET "\${target}")
      lev_report("missing\\t\${target}")
      continue()
    endif()
    target_link_libraries(${WITH_TARGETS} PRIVATE "\${target}")
    target_link_libraries(${USER_OBJECTS} PRIVATE "\${target}")
    get_target_property(type "\${target}" TYPE)
    get_target_property(imported "\${target}" IMPORTED)
    get_target_property(folders "\${target}" INTERFACE_INCLUDE_DIRECTORIES)
    # A project from before usage requirements existed has only the folders that it is itself compiled with.
    if(NOT folders AND NOT imported AND type MATCHES "^(STATIC|SHARED|OBJECT)_LIBRARY$")
      target_include_directories(${WITH_TARGETS} PRIVATE
        "$<TARGET_PROPERTY:\${target},INCLUDE_DIRECTORIES>" "$<TARGET_PROPERTY:\${target},SOURCE_DIR>")
    endif()
  endforeach()
endfunction()
`;

const WRAPPER = `cmake_minimum_required(VERSION 3.14)
project(lev_wrapper LANGUAGES \${LEV_LANGUAGES})
include("\${LEV_WRAPPER}/common.cmake")
if(LEV_LIBRARY)
  add_subdirectory("\${LEV_LIBRARY}" library EXCLUDE_FROM_ALL)
  lev_inspect_library()
else()
  if(LEV_COMPONENTS)
    list(INSERT LEV_COMPONENTS 0 COMPONENTS)
  endif()
  find_package("\${LEV_PACKAGE}" \${LEV_VERSION} REQUIRED \${LEV_COMPONENTS})
  string(TOUPPER "\${LEV_PACKAGE}" upper)
  foreach(name \${LEV_PACKAGE}_VERSION \${upper}_VERSION \${LEV_PACKAGE}_VERSION_STRING \${upper}_VERSION_STRING)
    if(NOT "\${\${name}}" STREQUAL "")
      lev_report("project\\t\${LEV_PACKAGE}\\t\${\${name}}")
      break()
    endif()
  endforeach()
  foreach(prefix IN LISTS CMAKE_SYSTEM_PREFIX_PATH CMAKE_FIND_ROOT_PATH)
    lev_report("prefix\\t\${prefix}")
  endforeach()
endif()
lev_add_users()
`;

/** For a library that only works as the top-level project. CMake includes this after each `project()`. */
const TOP_LEVEL = `if(NOT COMMAND lev_add_users)
  enable_language(CXX)
  include("\${LEV_WRAPPER}/common.cmake")
  cmake_language(DEFER CALL lev_inspect_library)
  cmake_language(DEFER CALL lev_add_users)
endif()
`;

export interface LibraryTarget {
  name: string;
  /** Such as `STATIC_LIBRARY`. */
  type: string;
  /** Such as `fmt::fmt`. CMake lists no aliases, so only the usual forms are found. */
  alias?: string;
  project: string;
  /** The folder whose CMakeLists.txt defines it. */
  folder: string;
}

/** What the wrapper finds out, beyond what the File API tells. */
export interface WrapperReport {
  name?: string;
  version?: string;
  targets: LibraryTarget[];
  /** The wanted targets that do not exist. */
  missing: string[];
  /** Where `find_package` looks by default. */
  prefixes: string[];
}

export function wrapperFolder(work: string): string {
  return join(work, "wrapper");
}

export function buildFolder(work: string): string {
  return join(work, "build");
}

/** Writes the wrapper and the File API's queries into an empty folder. */
export function writeWrapper(work: string): void {
  const files = { "CMakeLists.txt": WRAPPER, "common.cmake": COMMON, "top-level.cmake": TOP_LEVEL, "empty.cpp": "" };
  for (const [name, text] of Object.entries(files)) writeFile(join(wrapperFolder(work), name), text);
  for (const query of ["codemodel-v2", "cmakeFiles-v1"])
    writeFile(join(buildFolder(work), ".cmake/api/v1/query", query), "");
}

/** CMake's arguments for the wrapper, or for the library in `topLevel` with the wrapper's programs added to it. */
export function sourceArguments(work: string, topLevel: string | undefined): string[] {
  const wrapper = wrapperFolder(work);
  const included = topLevel === undefined ? [] : [`-DCMAKE_PROJECT_INCLUDE=${join(wrapper, "top-level.cmake")}`];
  return ["-S", topLevel ?? wrapper, "-B", buildFolder(work), `-DLEV_WRAPPER=${wrapper}`, ...included];
}

export function readReport(work: string): WrapperReport {
  const text = readIfExists(join(buildFolder(work), "lev-report.txt"), false)?.toString() ?? "";
  const rows = text.split("\n").map((line) => line.split("\t"));
  const rowsOf = (kind: string): string[][] => rows.filter(([first]) => first === kind).map((row) => row.slice(1));
  const [name, version] = rowsOf("project")[0] ?? [];
  return {
    name: name === "lev_wrapper" ? undefined : name,
    version: version || undefined,
    targets: rowsOf("target").map(([name = "", type = "", alias, project = "", folder = ""]) => ({
      ...{ name, type, project, folder },
      alias: alias || undefined,
    })),
    missing: rowsOf("missing").flat(),
    prefixes: rowsOf("prefix").flat(),
  };
}
