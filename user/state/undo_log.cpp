#include "state/undo_log.h"

namespace vx {

UndoLog::UndoLog(Files& files, const std::filesystem::path& run_dir, const std::string& scope)
    : files_(files), directory_(run_dir / (std::string(kDirectoryPrefix) + scope)) {
  for (std::string& entry : files_.list(directory_)) inherited_.insert(std::move(entry));
}

UndoLog::~UndoLog() { files_.remove_empty_directory(directory_); }

// Errors are ignored. At worst a change is not undone after a crash, which is no reason to stop a
// router.
void UndoLog::add(const std::string& entry) const {
  files_.make_directory(directory_);
  files_.create(file_of(entry), "");
}

void UndoLog::remove(const std::string& entry) {
  files_.remove(file_of(entry));
  inherited_.erase(entry);
}

void UndoLog::discard(std::string_view prefix) {
  for (const std::string& entry : std::set(inherited_)) {
    if (entry.starts_with(prefix)) remove(entry);
  }
}

void UndoLog::remove_other_scopes() const {
  const std::string own = directory_.filename();
  for (const std::string& name : files_.list(directory_.parent_path())) {
    if (name.starts_with(kDirectoryPrefix) && name.size() == own.size() && name != own)
      files_.remove_tree(directory_.parent_path() / name);
  }
}

}  // namespace vx
