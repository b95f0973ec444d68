// Records the changes to the host that cannot be recognised as ours later, such as a qdisc or a MAC
// filter entry. Each change is noted as an empty file in the run directory, so that a later daemon
// can undo exactly those changes, however this daemon ends. Some state that must survive a restart
// is kept in the same way.
#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <string_view>

#include "sys/files.h"

namespace vx {

class UndoLog : Immovable {
 public:
  static constexpr std::string_view kDirectoryPrefix = "ledger-";

  /// `scope` identifies the boot and the network namespace. Entries from any other scope are
  /// ignored.
  UndoLog(Files& files, const std::filesystem::path& run_dir, const std::string& scope);
  ~UndoLog();

  void add(const std::string& entry) const;
  void remove(const std::string& entry);

  /// Whether an earlier daemon left this entry. If so, it is now the caller's to undo.
  bool inherit(const std::string& entry) { return inherited_.erase(entry) != 0; }
  /// The caller cannot undo the change yet, and leaves it for whoever inherits it next.
  void give_back(const std::string& entry) { inherited_.insert(entry); }
  /// An earlier daemon's entries that nobody has inherited yet.
  const std::set<std::string>& unclaimed() const { return inherited_; }
  /// Removes the unclaimed entries that start with `prefix`, without undoing anything.
  void discard(std::string_view prefix);
  /// Deletes the logs of other boots and namespaces.
  void remove_other_scopes() const;

  /// An entry's file can also serve as a lock for a job.
  std::filesystem::path file_of(const std::string& entry) const { return directory_ / entry; }
  bool is_locked(const std::string& entry) const { return files_.is_locked(file_of(entry)); }

 private:
  Files& files_;
  std::filesystem::path directory_;
  std::set<std::string> inherited_;
};

}  // namespace vx
