// The file system.

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "link/bfd/bfd_maps.h"
#include "sim/system/twins.h"

namespace vx::sim {
namespace {

class FilesTwin final : public Files {
 public:
  explicit FilesTwin(SimProcess& process) : process_(process), files_(process.kernel.files) {}

  bool exists(const Path& path) override { return find(path) != nullptr; }
  bool are_same(const Path& one, const Path& other) override { return one == other; }

  std::optional<std::string> read(const Path& file) override {
    const SimFile* found = find(file);
    return found ? std::optional(found->text) : std::nullopt;
  }

  std::vector<std::string> list(const Path& directory) override {
    process_.call();
    const std::string prefix = directory.string() + '/';
    std::vector<std::string> names;
    for (const auto& [path, file] : files_) {
      if (path.starts_with(prefix) && path.find('/', prefix.size()) == std::string::npos)
        names.push_back(path.substr(prefix.size()));
    }
    return names;
  }

  int create(const Path& file, std::string_view text) override {
    if (process_.call_fails("create " + file.string())) {
      process_.kernel.has_refused_a_file = true;
      return ENOSPC;
    }
    if (!files_.contains(file.parent_path())) return ENOENT;
    const auto created = std::make_shared<SimFile>(SimFile{.text = std::string(text)});
    return files_.emplace(file, created).second ? 0 : EEXIST;
  }

  int rename(const Path& from, const Path& to) override {
    if (!find(from)) return ENOENT;
    files_[to] = files_.extract(from).mapped();
    return 0;
  }

  int remove(const Path& file) override {
    process_.call();
    return files_.erase(file) != 0 ? 0 : ENOENT;
  }

  void make_directory(const Path& directory) override {
    process_.call();
    files_.emplace(directory, std::make_shared<SimFile>(SimFile{.is_directory = true}));
  }

  void remove_empty_directory(const Path& directory) override {
    if (list(directory).empty()) files_.erase(directory);
  }

  void remove_tree(const Path& directory) override {
    for (const std::string& name : list(directory)) files_.erase(directory / name);
    files_.erase(directory);
  }

  std::unique_ptr<LockedDirectory> lock_directory(const Path& directory,
                                                  std::string_view /*flag*/) override {
    return std::make_unique<Lock>(*this, directory);
  }

  bool is_locked(const Path& path) override {
    const SimFile* found = find(path);
    return found && found->is_locked;
  }

 private:
  // A host has one daemon at a time, so nobody else has the lock.
  class Lock final : public LockedDirectory {
   public:
    Lock(FilesTwin& twin, Path path)
        : twin_(twin), path_(std::move(path)), was_created_(!twin.exists(path_)) {
      twin.make_directory(path_);
      directory_ = twin.files_.at(path_);
      directory_->is_locked = true;
      twin.process_.kernel.sockets.locks.push_back(directory_);
    }
    ~Lock() override {
      if (was_created_) twin_.remove_empty_directory(path_);
      directory_->is_locked = false;
    }

    const Path& path() const override { return path_; }
    bool was_created() const override { return was_created_; }
    void adopt() override { was_created_ = true; }
    void unlock() override { directory_->is_locked = false; }

   private:
    FilesTwin& twin_;
    Path path_;
    bool was_created_;
    std::shared_ptr<SimFile> directory_;
  };

  SimFile* find(const Path& path) {
    process_.call();
    const auto found = files_.find(path);
    return found == files_.end() ? nullptr : found->second.get();
  }

  SimProcess& process_;
  decltype(HostKernel::files)& files_;
};

}  // namespace

std::unique_ptr<Files> make_files_twin(SimProcess& process) {
  return std::make_unique<FilesTwin>(process);
}

}  // namespace vx::sim
