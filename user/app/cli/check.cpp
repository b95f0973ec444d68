// `check` and `schema`.

#include "app/cli/commands.h"
#include "app/cli/views.h"
#include "notify/json.h"
#include "sys/error.h"

namespace vx::cli {
namespace {

/// Takes "FILE:LINE: GRADE: TEXT" apart. The line and the grade may be missing.
void add_diagnostic(const std::string& diagnostic, Json& report) {
  size_t first = std::string::npos;
  std::string_view grade;
  for (const std::string_view known : {": error: ", ": warning: ", ": not carried over: "}) {
    if (const size_t at = diagnostic.find(known); at < first)
      std::tie(first, grade) = std::pair(at, known);
  }
  if (grade.empty()) {
    report["warnings"].push_back({{"file", nullptr}, {"line", nullptr}, {"message", diagnostic}});
    return;
  }
  const std::string place = diagnostic.substr(0, first);
  const size_t colon = place.find_last_not_of("0123456789");
  const bool has_line = colon < place.size() - 1 && place[colon] == ':';
  report[grade == ": error: " ? "errors" : "warnings"].push_back(
      {{"file", has_line ? place.substr(0, colon) : place},
       {"line", has_line ? Json(std::stoul(place.substr(colon + 1))) : Json()},
       {"message", diagnostic.substr(first + (grade.starts_with(": not") ? 2 : grade.size()))}});
}

}  // namespace

int check(const CheckOptions& options) {
  const auto [config, diagnostics] = options.source.load();
  const std::string file = options.source.main_file();
  const size_t count = config ? config->routers.size() : 0;
  if (options.json) {
    Json report{{"file", file},
                {"valid", config.has_value()},
                {"routers", config ? Json(count) : Json()},
                {"errors", Json::array()},
                {"warnings", Json::array()}};
    for (const std::string& line : diagnostics) add_diagnostic(line, report);
    fmt::print("{}\n", vx::dump(report));
  } else {
    for (const std::string& line : diagnostics) fmt::print(stderr, "{}\n", line);
    if (config) fmt::print("{}: ok, {} router{}\n", file, count, count == 1 ? "" : "s");
  }
  return config ? EXIT_SUCCESS : EXIT_FAILURE;
}

int print_schema() {
  fmt::print("{}", config::json_schema());
  checked(std::fflush(stdout), "write the schema");
  return EXIT_SUCCESS;
}

}  // namespace vx::cli
