// Class-heavy libraries from Debian, each read where it is installed and made into one unit.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Subject } from "./subject.ts";

interface Library extends Omit<Subject, "text" | "prologue"> {
  debianPackage: string;
  files: string[];
  /** Where the library's own includes are looked for, and how their names start. */
  own?: { folders: string[]; pattern: RegExp };
  /** Goes at the end of the unit, since the library's macros reach no importer. */
  epilogue?: string;
}

const GOOGLETEST = "/usr/src/googletest/googletest";
const PROLOGUE =
  "#include <iostream>\n#include <sstream>\n#include <string>\n#include <vector>\nusing namespace Subject;";

const LIBRARIES: Library[] = [
  {
    name: "args",
    debianPackage: "libargs-dev",
    files: ["/usr/include/args.hxx"],
    main: `args::ArgumentParser parser("Copies things.", "That is all.");
      args::HelpFlag help(parser, "help", "Shows this", {'h', "help"});
      args::CounterFlag loud(parser, "loud", "More output", {'v'});
      args::ValueFlag<int> depth(parser, "N", "How deep", {'d', "depth"});
      args::PositionalList<std::string> files(parser, "files", "What to copy");
      parser.ParseArgs(std::vector<std::string>{"-vv", "--depth=3", "a", "b"});
      std::cout << args::get(loud) << args::get(depth) << args::get(files).size() << parser;
      try { parser.ParseArgs(std::vector<std::string>{"--depth=x"}); } catch (const args::ParseError& e) { std::cout << e.what(); }`,
  },
  {
    name: "tclap",
    debianPackage: "libtclap-dev",
    files: [
      "/usr/include/tclap/CmdLine.h",
      "/usr/include/tclap/MultiSwitchArg.h",
      "/usr/include/tclap/DocBookOutput.h",
      "/usr/include/tclap/ZshCompletionOutput.h",
    ],
    own: { folders: ["/usr/include"], pattern: /^tclap\// },
    main: `TCLAP::CmdLine line("Copies things.", ' ', "1.0");
      line.setExceptionHandling(false);
      TCLAP::ValueArg<int> depth("d", "depth", "How deep", true, 0, "N", line);
      TCLAP::MultiSwitchArg loud("l", "loud", "More output", line);
      TCLAP::UnlabeledMultiArg<std::string> files("files", "What to copy", false, "path", line);
      std::vector<std::string> words{"copy", "-ll", "--depth", "3", "a", "b"};
      line.parse(words);
      std::cout << depth.getValue() << loud.getValue() << files.getValue().size();
      TCLAP::StdOutput().usage(line);
      TCLAP::DocBookOutput().usage(line);
      TCLAP::ZshCompletionOutput().usage(line);`,
  },
  {
    name: "cxxopts",
    debianPackage: "libcxxopts-dev",
    files: ["/usr/include/cxxopts.hpp"],
    isGlobal: true,
    main: `cxxopts::Options options("copy", "Copies things.");
      options.add_options()("d,depth", "How deep", cxxopts::value<int>()->default_value("1"))("v,loud", "More output");
      const char* words[] = {"copy", "-v", "--depth=3", "rest"};
      auto result = options.parse(4, words);
      std::cout << result["depth"].as<int>() << result.count("loud") << result.unmatched().size() << options.help();
      const char* wrong[] = {"copy", "--nothing"};
      try { options.parse(2, wrong); } catch (const std::exception& e) { std::cout << e.what(); }`,
  },
  {
    name: "CLI11",
    debianPackage: "libcli11-dev",
    files: ["/usr/include/CLI/CLI.hpp", "/usr/include/CLI/Timer.hpp"],
    own: { folders: [], pattern: /\.hpp$/ },
    main: `CLI::App app("Copies things.", "copy");
      int depth = 0;
      std::vector<std::string> files;
      app.add_option("-d,--depth", depth, "How deep")->check(CLI::Range(1, 5) & CLI::PositiveNumber);
      app.add_subcommand("from", "Names the files")->add_option("files", files);
      app.parse("--depth 3 from a b");
      std::cout << depth << files.size() << app.config_to_str(true) << app.help();
      try { app.parse("--depth 9"); } catch (const CLI::ValidationError& e) { std::cout << e.what(); }`,
  },
  {
    name: "picojson",
    debianPackage: "picojson-dev",
    files: ["/usr/include/picojson.h"],
    isGlobal: true,
    main: `picojson::value value, other;
      std::cout << picojson::parse(value, R"({"list": [1, 2.5, null, "\\u00e9"], "on": true})");
      std::swap(value, other);
      std::cout << other.get("list").get(1).get<double>() << other.serialize(true) << picojson::parse(value, "[1,");`,
  },
  {
    name: "cpp-httplib",
    debianPackage: "libcpp-httplib-dev",
    files: ["/usr/include/httplib.h"],
    // Debian ships its definitions as a shared library, under their global names.
    isGlobal: true,
    linkFlags: ["-lcpp-httplib"],
    main: `httplib::Request request;
      request.set_header("Depth", "3");
      httplib::Response response;
      response.set_content("text", "text/plain");
      httplib::DataSink sink;
      sink.write = [](const char* data, size_t size) { std::cout.write(data, size); return true; };
      sink.os << "through the sink";
      std::cout << request.get_header_value<uint64_t>("Depth") << response.body << httplib::to_string(httplib::Error::Read);`,
  },
  {
    name: "googletest",
    debianPackage: "googletest",
    files: [`${GOOGLETEST}/src/gtest-all.cc`],
    own: { folders: [GOOGLETEST, `${GOOGLETEST}/include`], pattern: /^(gtest|src)\// },
    isGlobal: true,
    epilogue: `TEST(Sums, Hold) { EXPECT_EQ(4, 2 + 2); }
      TEST(Sums, Fail) { EXPECT_EQ(std::vector<int>({1, 2}), std::vector<int>({1, 3})); }
      struct Sized : testing::TestWithParam<int> {};
      TEST_P(Sized, IsSmall) { EXPECT_LT(GetParam(), 10); }
      INSTANTIATE_TEST_SUITE_P(Some, Sized, testing::Values(1, 20));`,
    main: `char quiet[] = "--gtest_print_time=0";
      char* words[] = {argv[0], quiet, nullptr};
      int count = 2;
      testing::InitGoogleTest(&count, words);
      std::cout << RUN_ALL_TESTS();`,
  },
];

export const LIBRARY_FILES: string[] = LIBRARIES.flatMap((library) => library.files);

/** The library's files as one text, each of its own headers in the place where it is first included. */
function amalgamate({ files, own }: Library): string {
  const seen = new Set<string>();
  function read(path: string): string {
    if (seen.has(path)) return "";
    seen.add(path);
    return readFileSync(path, "latin1").replace(
      /^[ \t]*#[ \t]*(?:include\s*[<"]([^>"]+)[>"].*|pragma once)/gm,
      (line, name?: string) => {
        if (name === undefined) return "";
        const found =
          own?.pattern.test(name) &&
          [dirname(path), ...own.folders].map((folder) => join(folder, name)).find(existsSync);
        return found ? read(found) : line;
      },
    );
  }
  return files.map(read).join("\n");
}

export function libraries(): Subject[] {
  return LIBRARIES.map((library) => {
    if (!library.files.every(existsSync))
      throw new Error(`${library.name} is not installed: apt install ${library.debianPackage}`);
    return { ...library, text: `${amalgamate(library)}\n${library.epilogue ?? ""}\n`, prologue: PROLOGUE };
  });
}
