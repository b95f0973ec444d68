#include "api/status.h"

#include <utility>

#include "api/describe.h"
#include "version.h"

namespace vx {
namespace {

class Stream {
 public:
  Stream(StatusSources sources, bool brief)
      : sources_(std::move(sources)), brief_(brief), routers_(sources_.instances.order()) {
    facts_ = {sources_.clock.now(), sources_.bfd.maps().probers(), sources_.bfd.is_pacer_running(),
              sources_.bfd.maps().margins()};
  }

  std::string operator()() {
    switch (part_) {
      case Part::head:
        return begin(Part::routers, fmt::format(R"({{"version":{},"scheduling":{},"routers":[)",
                                                dump(kVersion), dump(sources_.scheduling)));
      case Part::routers:
        return next_router();
      case Part::checks:
        return next_check();
      case Part::interfaces:
        return next_interface();
      case Part::end:
        break;
    }
    return {};
  }

 private:
  enum class Part : uint8_t { head, routers, checks, interfaces, end };

  std::string begin(Part part, std::string text) {
    part_ = part;
    separator_ = "";
    return text;
  }

  std::string item(const Json& json) { return std::exchange(separator_, ",") + dump(json); }

  std::string next_router() {
    while (routers_done_ < routers_.size()) {
      if (const Instance* router = sources_.instances.find(routers_[routers_done_++]))
        return item(describe(*router, sources_.checks, facts_, sources_.clock, brief_));
    }
    return begin(Part::checks, R"(],"checks":[)");
  }

  std::string next_check() {
    const auto& checks = sources_.checks.all();
    if (const auto entry = checks.upper_bound(last_check_); entry != checks.end()) {
      last_check_ = entry->first;
      return item(describe(entry->second));
    }
    return begin(Part::interfaces, R"(],"interfaces":[)");
  }

  std::string next_interface() {
    const auto& interfaces = sources_.interfaces.all();
    for (auto entry = interfaces.upper_bound(last_interface_); entry != interfaces.end(); ++entry) {
      const auto& [name, interface] = *entry;
      if (!interface.is_in_use()) continue;
      last_interface_ = name;
      for (const std::string& warning : interface.warnings(sources_.clock.now()))
        sources_.warnings.push_back(fmt::format("{}: {}", name, warning));
      return item(describe(interface));
    }
    Json kernel;
    for (const auto& [name, count] : sources_.object.counter_totals()) kernel[name] = count;
    return begin(Part::end, fmt::format(R"(],"warnings":{},"kernel":{}}})", dump(sources_.warnings),
                                        dump(kernel)));
  }

  StatusSources sources_;
  bool brief_;
  BfdFacts facts_;
  std::vector<InstanceId> routers_;
  Part part_ = Part::head;
  const char* separator_ = "";
  size_t routers_done_ = 0;
  std::string last_check_;
  std::string last_interface_;
};

}  // namespace

StreamServer::Producer stream_status(StatusSources sources, bool brief) {
  return Stream(std::move(sources), brief);
}

}  // namespace vx
