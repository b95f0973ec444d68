#include "daemon/drain_list.h"

#include <fstream>

#include "os/error.h"
#include "os/files.h"
#include "os/log.h"

namespace vx::daemon {
namespace {

constexpr const char* kDrainFile = "drained";

std::string line_for(const vrrp::Settings& router) {
  return fmt::format("{} {} {}", router.interface, to_string(router.family()), router.vrid);
}

}  // namespace

DrainList::DrainList(const std::filesystem::path& run_dir) : file_(run_dir / kDrainFile) {
  std::error_code unknown;
  if (!std::filesystem::exists(file_, unknown)) return;
  std::ifstream in(file_);
  std::string line;
  std::getline(in, line);
  all_ = line != "only";
  if (all_ && line != "all") {
    log_warning("drain", fmt::format("{} cannot be understood, so every router stays drained until "
                                     "`vrrp-xdp resume`",
                                     file_.string()));
    return;
  }
  while (std::getline(in, line)) routers_.insert(line);
  log_info("drain", "a drain is in force; `vrrp-xdp resume` ends it");
}

bool DrainList::has(const vrrp::Settings& router) const {
  return all_ || (!routers_.empty() && routers_.contains(line_for(router)));
}

void DrainList::add(const vrrp::Settings& router) {
  if (!all_) routers_.insert(line_for(router));
}

void DrainList::set_all(bool drained) {
  all_ = drained;
  routers_.clear();
}

std::optional<std::string> DrainList::save() const {
  int code = 0;
  if (all_ || !routers_.empty()) {
    std::string text = all_ ? "all\n" : "only\n";
    for (const std::string& line : routers_) text += line + '\n';
    code = replace_file(file_, text);
  } else if (!remove_file(file_) && errno != ENOENT) {
    code = errno;
  }
  if (code == 0) return std::nullopt;
  return system_error("write " + file_.string(), code, "a restart would undo this").what();
}

bool DrainList::remove(const std::filesystem::path& run_dir) {
  return remove_file(run_dir / kDrainFile);
}

}  // namespace vx::daemon
