#include "app/privileged/file_service.h"

#include <algorithm>
#include <cerrno>

#include "os/directory.h"
#include "state/drain_list.h"
#include "state/saved_config.h"
#include "state/undo_log.h"
#include "sys/net/sockets.h"

namespace vx {
namespace {

using Kind = DaemonPaths::Kind;
using namespace file_request;

bool leads_to(const Files::Path& path, const Files::Path& directory) {
  return std::ranges::mismatch(path, directory).in1 == path.end();
}

}  // namespace

DaemonPaths::DaemonPaths(const Directories& directories)
    : run_(os::normal_directory(directories.run)),
      pin_(os::normal_directory(directories.pin)),
      persistent_drains_(
          DrainList::persistent_file(run_, os::normal_directory(directories.state))) {}

bool DaemonPaths::is_undo_directory(const Files::Path& path) const {
  return path.parent_path() == run_ &&
         path.filename().string().starts_with(UndoLog::kDirectoryPrefix);
}

Kind DaemonPaths::kind_of(const Files::Path& path) const {
  if (!path.is_absolute() || !path.has_filename() ||
      path.native() != path.lexically_normal().native() ||
      path.native().find('\0') != std::string::npos)
    return Kind::other;
  if (is_undo_directory(path)) return Kind::undo_directory;
  if (is_undo_directory(path.parent_path())) return Kind::undo_entry;
  if (path == run_ / SavedConfig::kName) return Kind::saved_config;
  if (path == draft_of(run_ / SavedConfig::kName)) return Kind::saved_config_draft;
  if (path == run_ / DrainList::kName || path == persistent_drains_) return Kind::drain_list;
  if (path == draft_of(run_ / DrainList::kName) || path == draft_of(persistent_drains_))
    return Kind::drain_list_draft;
  if (path == control_socket_path(run_) || path.parent_path() == pin_) return Kind::removable;
  if (path == pin_) return Kind::pin_directory;
  if (leads_to(path, run_) || leads_to(path, pin_)) return Kind::parent;
  return path == persistent_drains_.parent_path() ? Kind::state_directory : Kind::other;
}

os::Strings FileService::serve(const os::Strings& request, bool is_daemon_gone) {
  if (request.size() != 4) return {};
  const std::string& operation = request[0];
  const Files::Path path = request[2];
  const Kind kind = paths_.kind_of(path);
  // What a dead daemon noted in the undo log must still be written. Anything else could harm the
  // next daemon's files.
  if (is_daemon_gone && kind != Kind::undo_entry && kind != Kind::undo_directory) return {};

  os::Strings answer{request[1], "0"};
  if (operation == kList && kind == Kind::pin_directory) {
    std::ranges::move(files_.list(path), std::back_inserter(answer));
  } else {
    answer[1] = std::to_string(change(operation, path, request[3]));
  }
  return request[1].empty() ? os::Strings{} : answer;
}

int FileService::change(const std::string& operation, const Files::Path& path,
                        const std::string& argument) {
  const Kind kind = paths_.kind_of(path);
  const bool is_directory =
      kind == Kind::undo_directory || kind == Kind::pin_directory || kind == Kind::parent;
  if (operation == kCreate && kind == Kind::undo_entry) return files_.create(path, "");
  if (operation == kCreate && kind == Kind::drain_list_draft) return files_.create(path, argument);
  if (operation == kCreate && kind == Kind::saved_config_draft) {
    has_saved_ = true;
    return files_.create(path, configuration_);
  }
  if (operation == kRename &&
      (kind == Kind::saved_config_draft || kind == Kind::drain_list_draft) &&
      draft_of(argument) == path)
    return files_.rename(path, argument);
  if (operation == kRemove && !is_directory && kind != Kind::other && kind != Kind::state_directory)
    return files_.remove(path);
  if (operation == kMakeDirectory &&
      (kind == Kind::undo_directory || kind == Kind::state_directory)) {
    files_.make_directory(path);
    return 0;
  }
  if (operation == kRemoveDirectory && is_directory) {
    files_.remove_empty_directory(path);
    return 0;
  }
  return EACCES;
}

}  // namespace vx
