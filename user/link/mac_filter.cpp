#include "link/mac_filter.h"

#include <fmt/format.h>
#include <netinet/ether.h>

#include <bit>
#include <sstream>

#include "sys/log.h"

namespace vx {
namespace {

// Holds both a filter entry and a socket membership for the MAC. The entry outlasts the process,
// and the membership works with every driver. The entry must be made first, because the kernel
// refuses an entry for a MAC that is already listed.
class Listening final : public Resource {
 public:
  Listening(std::shared_ptr<MacFilter> filter, FrameSocket& frames, std::optional<Mac> mac)
      : filter_(std::move(filter)), frames_(frames), mac_(mac) {
    frames_.listen_to(mac_);
  }
  ~Listening() override { frames_.stop_listening_to(mac_); }

 private:
  std::shared_ptr<MacFilter> filter_;
  FrameSocket& frames_;
  std::optional<Mac> mac_;  // Empty for promiscuous mode.
};

}  // namespace

MacFilter::MacFilter(Netlink& netlink, UndoLog& undo_log, uint32_t ifindex, std::optional<Mac> mac)
    : netlink_(netlink), undo_log_(undo_log), ifindex_(ifindex), mac_(mac) {
  const bool inherited = undo_log_.inherit(undo_entry());
  // The undo entry comes first, so that a crash cannot leave a filter entry that no later daemon
  // knows of. Promiscuous mode may well be someone else's, so there a leftover is the lesser harm.
  if (mac_) undo_log_.add(undo_entry());
  ours_ = netlink_.set_mac_filter(ifindex_, mac_, true) == 0 || inherited;
  if (!ours_) undo_log_.remove(undo_entry());
  if (ours_ && !mac_) undo_log_.add(undo_entry());
}

MacFilter::~MacFilter() {
  if (!ours_) return;
  try {
    netlink_.set_mac_filter(ifindex_, mac_, false);
    undo_log_.remove(undo_entry());
  } catch (const std::exception& error) {
    log_warning("mac filter", error.what());
  }
}

void MacFilter::undo(Netlink& netlink, UndoLog& undo_log, const std::string& entry) {
  std::istringstream words(entry);
  std::string kind;
  uint32_t ifindex = 0;
  std::string text;
  if (!(words >> kind >> ifindex >> text) || kind != "mac") return;
  ether_addr mac{};
  const bool is_one = ether_aton_r(text.c_str(), &mac) != nullptr;
  const MacFilter undone(netlink, undo_log, ifindex,
                         is_one ? std::optional(std::bit_cast<Mac>(mac)) : std::nullopt);
}

std::string MacFilter::undo_entry() const {
  return fmt::format("mac {} {}", ifindex_, mac_ ? to_string(*mac_) : "all");
}

std::unique_ptr<Resource> MacReceiver::listen_to(const Mac& mac, MacReception reception) {
  const auto one = reception == MacReception::filter_entry ? std::optional(mac) : std::nullopt;
  std::shared_ptr<MacFilter> filter = one ? nullptr : promiscuous_.lock();
  if (!filter) filter = std::make_shared<MacFilter>(netlink_, undo_log_, ifindex_, one);
  if (!one) promiscuous_ = filter;
  return std::make_unique<Listening>(std::move(filter), frames_, one);
}

}  // namespace vx
