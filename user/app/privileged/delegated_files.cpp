#include "app/privileged/delegated_files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/socket.h>

#include <cerrno>

#include "os/runner/message_channel.h"

namespace vx {
namespace {

using Kind = DaemonPaths::Kind;
using namespace file_request;

// The runner has no real-time priority, and the loop must not wait for it long. It carries out the
// requests in order all the same, so only the news of a failure is lost.
constexpr Duration kPatience = 300ms;

}  // namespace

// From now on only this daemon's own jobs take locks, and it knows when those run.
void DelegatedFiles::delegate() {
  for (const std::string& name : LinuxFiles::list(paths_.run_dir())) {
    const Path directory = paths_.run_dir() / name;
    if (paths_.kind_of(directory) != Kind::undo_directory) continue;
    for (const std::string& entry : LinuxFiles::list(directory)) {
      const Path file = directory / entry;
      if (LinuxFiles::is_locked(file))
        locks_.emplace(file, open(file.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    }
  }
  is_delegated_ = true;
}

std::vector<std::string> DelegatedFiles::list(const Path& directory) {
  if (!is_delegated_) return LinuxFiles::list(directory);
  const os::Strings answer = ask(kList, directory, {});
  return {answer.begin() + 1, answer.end()};
}

// The runner has the configuration's text already.
int DelegatedFiles::create(const Path& file, std::string_view text) {
  if (!is_delegated_) return LinuxFiles::create(file, text);
  return change(kCreate, file, paths_.kind_of(file) == Kind::saved_config_draft ? "" : text);
}

int DelegatedFiles::rename(const Path& from, const Path& to) {
  return is_delegated_ ? change(kRename, from, to.native()) : LinuxFiles::rename(from, to);
}

int DelegatedFiles::remove(const Path& file) {
  return is_delegated_ ? change(kRemove, file) : LinuxFiles::remove(file);
}

void DelegatedFiles::make_directory(const Path& directory) {
  if (!is_delegated_) LinuxFiles::make_directory(directory);
  if (is_delegated_) change(kMakeDirectory, directory);
}

void DelegatedFiles::remove_empty_directory(const Path& directory) {
  if (!is_delegated_) LinuxFiles::remove_empty_directory(directory);
  if (is_delegated_) change(kRemoveDirectory, directory);
}

bool DelegatedFiles::is_locked(const Path& path) {
  if (!is_delegated_) return LinuxFiles::is_locked(path);
  const auto found = locks_.find(path);
  if (found == locks_.end()) return false;
  const int file = found->second.get();
  if (flock(file, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK) return true;
  locks_.erase(found);
  return false;
}

// The undo log is written during a failover and ignores errors, so nothing waits for it.
int DelegatedFiles::change(const char* operation, const Path& path, std::string_view argument) {
  const Kind kind = paths_.kind_of(path);
  if (kind == Kind::undo_entry || kind == Kind::undo_directory)
    return send({operation, "", path, std::string(argument)});
  return std::stoi(ask(operation, path, argument).front());
}

os::Strings DelegatedFiles::ask(const char* operation, const Path& path,
                                std::string_view argument) {
  const std::unique_lock lock(asking_, kPatience);
  const std::string number = lock ? std::to_string(++last_number_) : "";
  const int code = send({operation, number, path, std::string(argument)});
  if (code != 0 || !lock) return {std::to_string(code)};
  // A runner that is late is not waited for again until it has answered something.
  while (const auto message = os::await_message(socket_, is_runner_late_ ? 0s : kPatience)) {
    is_runner_late_ = false;
    const os::Strings answer = os::unpack(*message);
    if (answer.size() >= 2 && answer.front() == number) return {answer.begin() + 1, answer.end()};
  }
  is_runner_late_ = true;
  return {"0"};
}

int DelegatedFiles::send(const os::Strings& request) const {
  const Bytes message = os::pack(request);
  return ::send(socket_, message.data(), message.size(), MSG_DONTWAIT | MSG_NOSIGNAL) < 0 ? errno
                                                                                          : 0;
}

}  // namespace vx
