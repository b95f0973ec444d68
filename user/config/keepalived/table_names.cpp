#include "config/keepalived/table_names.h"

#include <sstream>

#include "config/keepalived/words.h"
#include "proto/base/routing.h"

namespace vx::keepalived {

std::optional<int64_t> TableNames::number_of(const std::string& word) {
  if (const auto number = to_integer(word, true)) return number;
  if (numbers_.empty()) {
    numbers_ = {{"default", kMainTable - 1}, {"main", kMainTable}, {"local", kMainTable + 1}};
    for (const std::filesystem::path& directory : directories_) {
      for (const char* pattern : {"rt_tables", "rt_tables.d/*.conf"}) {
        for (const File& file : options_.read_files(directory / pattern)) read(file);
      }
    }
  }
  const auto found = numbers_.find(word);
  return found == numbers_.end() ? std::nullopt : std::optional(found->second);
}

void TableNames::read(const File& file) {
  std::istringstream lines(file.text.value_or(""));
  for (std::string line; std::getline(lines, line);) {
    const std::vector<Word> words = split(without_comment(line));
    const auto number = words.size() == 2 ? to_integer(words[0].text, true) : std::nullopt;
    if (number) numbers_[words[1].text] = *number;
  }
}

}  // namespace vx::keepalived
