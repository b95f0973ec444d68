#include "state/drain_list.h"

#include <sstream>

#include "sys/error.h"
#include "sys/log.h"

namespace vx {
namespace {

std::string line_for(const vrrp::Settings& router) {
  return fmt::format("{} {} {}", router.interface, to_string(router.family()), router.vrid);
}

}  // namespace

DrainList::DrainList(Files& files, const std::filesystem::path& run_dir)
    : files_(files), file_(run_dir / kName) {
  if (!files_.exists(file_)) return;
  std::istringstream in(files_.read(file_).value_or(""));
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
    code = replace_file(files_, file_, text);
  } else {
    code = remove_file(files_, file_);
    if (code == ENOENT) code = 0;
  }
  if (code == 0) return std::nullopt;
  return system_error("write " + file_.string(), code, "a restart would undo this").what();
}

bool DrainList::remove(Files& files, const std::filesystem::path& run_dir) {
  return remove_file(files, run_dir / kName) == 0;
}

}  // namespace vx
