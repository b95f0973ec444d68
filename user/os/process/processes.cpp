#include "os/process/processes.h"

#include <fstream>

namespace vx::os {

std::vector<std::string> ProcessInfo::arguments() const {
  std::ifstream file(directory / "cmdline");
  std::vector<std::string> words;
  for (std::string word; std::getline(file, word, '\0');) words.push_back(word);
  return words;
}

std::vector<ProcessInfo> living_processes() {
  std::vector<ProcessInfo> processes;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator("/proc", error)) {
    if (entry.path().filename().string().find_first_not_of("0123456789") != std::string::npos)
      continue;
    std::ifstream file(entry.path() / "stat");
    std::string line;  // "PID (NAME) STATE ...", where the name may hold anything.
    std::getline(file, line, '\0');
    const size_t open = line.find('(');
    const size_t close = line.rfind(") ");
    if (close == std::string::npos || line[close + 2] == 'Z' || line[close + 2] == 'X') continue;
    processes.push_back({entry.path(), line.substr(open + 1, close - open - 1)});
  }
  return processes;
}

}  // namespace vx::os
