// The CMake project that lev wraps around a library. It has one program that links the wanted targets and one that links
// nothing, and the difference between their commands is what a user of the library needs. Neither is ever compiled.
//
// The text is the same for every library. Names and paths reach it as variables, so CMake never reads them as code.
import { join } from "node:path";
import { readIfExists, writeFile } from "../../support/files.ts";

export const [WITH_TARGETS, WITHOUT_TARGETS] = ["lev_with", "lev_without"];
/** An archive of the code that targets leave to their users: object libraries, and `INTERFACE` sources. */
export const USER_OBJECTS = "lev_objects";
export const EMPTY_SOURCE = "empty.cpp";

const WRAPPER = `cmake_minimum_required(VERSION 3.14)
project(lev_wrapper LANGUAGES \${LEV_LANGUAGES})
add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:-w>")
set(lev_report_file "\${CMAKE_BINARY_DIR}/lev-report.txt")
file(WRITE "\${lev_report_file}" "")

function(lev_report line)
  file(APPEND "\${lev_report_file}" "\${line}\\n")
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
    endif()
  endforeach()
  get_directory_property(children DIRECTORY "\${folder}" SUBDIRECTORIES)
  foreach(child IN LISTS children)
    lev_visit("\${child}")
  endforeach()
endfunction()

function(lev_add_library)
  if(LEV_AS_TOP_LEVEL)
    set(CMAKE_SOURCE_DIR "\${LEV_LIBRARY}")
    set(CMAKE_BINARY_DIR "\${CMAKE_CURRENT_BINARY_DIR}/library")
  endif()
  # Its shared libraries must still find each other once they are copied into one folder.
  list(APPEND CMAKE_BUILD_RPATH "$ORIGIN")
  add_subdirectory("\${LEV_LIBRARY}" library EXCLUDE_FROM_ALL)
  get_directory_property(name DIRECTORY "\${LEV_LIBRARY}" DEFINITION PROJECT_NAME)
  get_directory_property(version DIRECTORY "\${LEV_LIBRARY}" DEFINITION PROJECT_VERSION)
  lev_report("project\\t\${name}\\t\${version}")
  lev_visit("\${LEV_LIBRARY}")
endfunction()

if(LEV_LIBRARY)
  lev_add_library()
else()
  if(LEV_COMPONENTS)
    list(INSERT LEV_COMPONENTS 0 COMPONENTS)
  endif()
  find_package("\${LEV_PACKAGE}" \${LEV_VERSION} REQUIRED \${LEV_COMPONENTS})
  string(TOUPPER "\${LEV_PACKAGE}" lev_upper)
  foreach(lev_name \${LEV_PACKAGE}_VERSION \${lev_upper}_VERSION \${LEV_PACKAGE}_VERSION_STRING \${lev_upper}_VERSION_STRING)
    if(NOT "\${\${lev_name}}" STREQUAL "")
      lev_report("project\\t\${LEV_PACKAGE}\\t\${\${lev_name}}")
      break()
    endif()
  endforeach()
  foreach(lev_prefix IN LISTS CMAKE_SYSTEM_PREFIX_PATH CMAKE_FIND_ROOT_PATH)
    lev_report("prefix\\t\${lev_prefix}")
  endforeach()
endif()

add_executable(${WITHOUT_TARGETS} EXCLUDE_FROM_ALL ${EMPTY_SOURCE})
add_executable(${WITH_TARGETS} EXCLUDE_FROM_ALL ${EMPTY_SOURCE})
add_library(${USER_OBJECTS} STATIC ${EMPTY_SOURCE})
set_target_properties(${WITH_TARGETS} ${USER_OBJECTS} PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
foreach(lev_target IN LISTS LEV_TARGETS)
  if(NOT TARGET "\${lev_target}")
    lev_report("missing\\t\${lev_target}")
    continue()
  endif()
  target_link_libraries(${WITH_TARGETS} PRIVATE "\${lev_target}")
  target_link_libraries(${USER_OBJECTS} PRIVATE "\${lev_target}")
  get_target_property(lev_type "\${lev_target}" TYPE)
  get_target_property(lev_imported "\${lev_target}" IMPORTED)
  get_target_property(lev_folders "\${lev_target}" INTERFACE_INCLUDE_DIRECTORIES)
  # A project from before usage requirements existed has only the folders that it is itself compiled with.
  if(NOT lev_folders AND NOT lev_imported AND lev_type MATCHES "^(STATIC|SHARED|OBJECT)_LIBRARY$")
    target_include_directories(${WITH_TARGETS} PRIVATE
      "$<TARGET_PROPERTY:\${lev_target},INCLUDE_DIRECTORIES>" "$<TARGET_PROPERTY:\${lev_target},SOURCE_DIR>")
  endif()
endforeach()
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
  writeFile(join(wrapperFolder(work), "CMakeLists.txt"), WRAPPER);
  writeFile(join(wrapperFolder(work), EMPTY_SOURCE), "");
  for (const query of ["codemodel-v2", "cmakeFiles-v1"])
    writeFile(join(buildFolder(work), ".cmake/api/v1/query", query), "");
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
