// The interface to the files and directories that the daemon keeps.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sys/ownership.h"

namespace vx {

/// A directory that this process has to itself. Destroying it unlocks the directory, and removes it
/// if it was created for us and is empty.
class LockedDirectory : Immovable {
 public:
  virtual ~LockedDirectory() = default;

  /// The path is absolute.
  virtual const std::filesystem::path& path() const = 0;
  virtual bool was_created() const = 0;
  /// Marks the directory as created by an earlier daemon, so that this daemon removes it in the
  /// end.
  virtual void adopt() = 0;
  virtual void unlock() = 0;
};

/// A function that returns an int returns 0 or an errno.
class Files : Immovable {
 public:
  using Path = std::filesystem::path;

  virtual ~Files() = default;

  virtual bool exists(const Path& path) = 0;
  virtual bool are_same(const Path& one, const Path& other) = 0;
  /// Nothing if it cannot be read.
  virtual std::optional<std::string> read(const Path& file) = 0;
  /// The names in a directory. None if it cannot be read.
  virtual std::vector<std::string> list(const Path& directory) = 0;

  /// Makes a new file that only its owner can read. It fails with EEXIST if there is one.
  virtual int create(const Path& file, std::string_view text) = 0;
  virtual int rename(const Path& from, const Path& to) = 0;
  virtual int remove(const Path& file) = 0;
  virtual void make_directory(const Path& directory) = 0;
  virtual void remove_empty_directory(const Path& directory) = 0;
  virtual void remove_tree(const Path& directory) = 0;

  /// Creates the directory if need be. It waits a moment for a process that is just ending, and
  /// then throws. `flag` is the option that chooses another directory, for the error message.
  virtual std::unique_ptr<LockedDirectory> lock_directory(const Path& directory,
                                                          std::string_view flag) = 0;
  /// Whether a living process holds a lock on the file or directory.
  virtual bool is_locked(const Path& path) = 0;
};

/// The file that `replace_file` writes first.
Files::Path draft_of(const Files::Path& file);
/// Writes all of the text or none of it, even if the process dies. Returns 0 or an errno.
int replace_file(Files& files, const Files::Path& file, std::string_view text);
/// Also removes what an interrupted `replace_file` left. Returns 0 or an errno.
int remove_file(Files& files, const Files::Path& file);

}  // namespace vx
