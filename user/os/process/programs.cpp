#include "os/process/programs.h"

#include <sys/stat.h>

#include <cstdlib>
#include <sstream>

namespace vx::os {
namespace {

// Any execute bit will do, because the program may be run as another user than the one who asks.
bool is_program(const std::string& file) {
  struct stat status{};
  return stat(file.c_str(), &status) == 0 && S_ISREG(status.st_mode) &&
         (status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)) != 0;
}

}  // namespace

std::optional<std::string> find_program(const std::string& program) {
  if (program.find('/') != std::string::npos)
    return is_program(program) ? std::optional(program) : std::nullopt;
  const char* path = secure_getenv("PATH");
  std::istringstream directories((path ? std::string(path) + ':' : "") + kUsualPath);
  for (std::string directory; std::getline(directories, directory, ':');) {
    const bool is_absolute = directory.starts_with('/');
    if (is_absolute && is_program(directory.append("/").append(program))) return directory;
  }
  return std::nullopt;
}

}  // namespace vx::os
