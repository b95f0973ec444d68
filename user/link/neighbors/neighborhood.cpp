#include "link/neighbors/neighborhood.h"

#include <utility>

namespace vx {
namespace {

constexpr int kCopiesOfAQuestion = 4;  // There is no time to wait and ask again.
constexpr Duration kSameDoubt = 2ms;
constexpr Duration kQuestionKept = 10min;

}  // namespace

Neighborhood::Neighborhood(Loop& loop, Netlink& netlink, Sockets& sockets, const LinkCache& links,
                           const BpfObject& object, Pinger& pinger, const FrameSocket& frames,
                           uint32_t ifindex, NeighborIo::OnMessage on_message)
    : loop_(loop),
      pinger_(pinger),
      io_(loop, sockets, links, frames, ifindex, std::move(on_message)),
      hearing_(loop, netlink, links, io_, object, ifindex),
      answers_(io_.answers.add([this](const Address& address, const Mac& /*sender*/) {
        for (auto& [active, question] : questions_) question.is_answered |= question.vip == address;
      })) {}

std::shared_ptr<ReferenceMonitor> Neighborhood::monitor(const std::vector<Address>& hosts) {
  std::erase_if(monitors_, [](const auto& entry) { return entry.second.expired(); });
  std::shared_ptr<ReferenceMonitor> found = monitors_[hosts].lock();
  if (!found)
    monitors_[hosts] = found =
        std::make_shared<ReferenceMonitor>(loop_, io_, hearing_, pinger_, hosts);
  return found;
}

void Neighborhood::ask_active(const Address& active, const Address& vip,
                              const std::optional<Mac>& mac) {
  const TimePoint now = loop_.now();
  std::erase_if(questions_,
                [&](const auto& entry) { return now > entry.second.asked_at + kQuestionKept; });
  Question& question = questions_[active];
  if (now < question.asked_at + kSameDoubt) return;
  question = {vip, now};
  for (int i = 0; i < kCopiesOfAQuestion; i++) io_.ask(vip, mac);
}

bool Neighborhood::has_active_answered(const Address& active, TimePoint time) const {
  const auto found = questions_.find(active);
  return found != questions_.end() && found->second.is_answered && found->second.asked_at >= time;
}

}  // namespace vx
