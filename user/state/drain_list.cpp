#include "state/drain_list.h"

#include <sstream>
#include <utility>

#include "proto/auth/keys.h"
#include "state/directories.h"
#include "sys/error.h"
#include "sys/log.h"

namespace vx {
namespace {

std::string line_for(const vrrp::Settings& router) {
  return fmt::format("{} {} {}", router.interface, to_string(router.family()), router.vrid);
}

}  // namespace

Files::Path DrainList::persistent_file(const Files::Path& run_dir, const Files::Path& state_dir) {
  if (run_dir == Directories{}.run) return state_dir / kName;
  const auth::Sha256 digest = auth::sha256(run_dir.native());
  return state_dir / fmt::format("{}-{:08x}{:08x}", kName, get32(digest, 0), get32(digest, 4));
}

DrainList::DrainList(Files& files, const Files::Path& run_dir, const Files::Path& state_dir)
    : files_(files),
      file_(run_dir / kName),
      persistent_file_(persistent_file(run_dir, state_dir)),
      until_reboot_(load(file_)),
      persistent_(load(persistent_file_)),
      saved_persistent_(persistent_) {
  if (!persistent_.is_empty()) {
    log_info("drain", "a drain is in force, and outlasts a reboot; `vrrp-xdp resume` ends it");
  } else if (!until_reboot_.is_empty()) {
    log_info("drain", "a drain is in force; `vrrp-xdp resume` ends it");
  }
}

DrainList::Selection DrainList::load(const Files::Path& file) const {
  if (!files_.exists(file)) return {};
  std::istringstream in(files_.read(file).value_or(""));
  std::string line;
  std::getline(in, line);
  Selection selection{.all = line != "only"};
  if (selection.all && line != "all") {
    log_warning("drain", fmt::format("{} cannot be understood, so every router stays drained until "
                                     "`vrrp-xdp resume`",
                                     file.string()));
  }
  while (!selection.all && std::getline(in, line)) selection.routers.insert(line);
  return selection;
}

bool DrainList::Selection::has(const vrrp::Settings& router) const {
  return all || (!routers.empty() && routers.contains(line_for(router)));
}

void DrainList::Selection::add(const vrrp::Settings& router) {
  if (!all) routers.insert(line_for(router));
}

bool DrainList::has(const vrrp::Settings& router) const {
  return until_reboot_.has(router) || persistent_.has(router);
}

void DrainList::add(const vrrp::Settings& router, bool persists) {
  until_reboot_.add(router);
  if (persists) persistent_.add(router);
}

void DrainList::add_all(bool persists) {
  until_reboot_ = {.all = true};
  if (persists) persistent_ = until_reboot_;
}

void DrainList::keep_only(const std::vector<const vrrp::Settings*>& routers) {
  const Selection persistent = std::exchange(persistent_, {});
  until_reboot_ = {};
  for (const vrrp::Settings* router : routers) add(*router, persistent.has(*router));
}

int DrainList::write(const Files::Path& file, const Selection& selection) const {
  if (selection.is_empty()) {
    const int code = remove_file(files_, file);
    return code == ENOENT ? 0 : code;
  }
  std::string text = selection.all ? "all\n" : "only\n";
  for (const std::string& line : selection.routers) text += line + '\n';
  return replace_file(files_, file, text);
}

std::optional<std::string> DrainList::save() {
  if (const int code = write(file_, until_reboot_))
    return system_error("write " + file_.string(), code, "a restart would undo this").what();
  if (persistent_ == saved_persistent_) return std::nullopt;
  files_.make_directory(persistent_file_.parent_path());
  if (const int code = write(persistent_file_, persistent_))
    return system_error("write " + persistent_file_.string(), code, "a reboot would undo this")
        .what();
  saved_persistent_ = persistent_;
  return std::nullopt;
}

bool DrainList::remove(Files& files, const std::filesystem::path& run_dir) {
  return remove_file(files, run_dir / kName) == 0;
}

}  // namespace vx
