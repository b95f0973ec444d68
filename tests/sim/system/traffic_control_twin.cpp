// Qdiscs, and programs on links.

#include <linux/pkt_sched.h>

#include <algorithm>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "sim/system/twins.h"
#include "sys/error.h"

namespace vx::sim {
namespace {

constexpr Duration kGracePeriod = 4ms;  // Attaching or detaching by tcx waits for every CPU.

size_t side(TcPoint point) { return static_cast<size_t>(point.direction); }

class TrafficControlTwin final : public TrafficControl {
 public:
  explicit TrafficControlTwin(SimProcess& process) : process_(process), kernel_(process.kernel) {}

  bool ensure_ingress_qdisc(uint32_t ifindex, const std::string& kind) override {
    LinkQdiscs& qdiscs = change(ifindex, "add a qdisc").link.qdiscs;
    if (!qdiscs.ingress.empty()) return false;
    qdiscs.ingress = kind;
    kernel_.notify(QdiscEvent{ifindex, TC_H_INGRESS, 0, kind});
    return true;
  }

  void remove_ingress_qdisc(uint32_t ifindex) override {
    SimLink* link = find(ifindex);
    if (!link) return;
    link->link.qdiscs.ingress.clear();
    link->filters = {};
    kernel_.notify(QdiscEvent{.ifindex = ifindex, .parent = TC_H_INGRESS, .is_removed = true});
  }

  bool ensure_shaper(uint32_t ifindex, const TokenBucket& /*shape*/, bool /*resets*/) override {
    const SimLink* link = find(ifindex);
    if (link && link->link.qdiscs.root == "tbf") return false;
    change(ifindex, "add a shaper").link.qdiscs.root = "tbf";
    kernel_.notify(QdiscEvent{ifindex, TC_H_ROOT, 0, "tbf"});
    return true;
  }

  std::vector<TcFilter> list_filters(TcPoint point) override {
    std::vector<TcFilter> listed;
    if (const SimLink* link = find(point.ifindex)) {
      for (const auto& entry : link->filters.at(side(point))) listed.push_back(entry.filter);
    }
    return listed;
  }

  // Only the daemon adds filters, and always the same one, so a link has at most one each way.
  int attach_filter(TcPoint point, uint32_t priority, uint32_t handle,
                    const BpfProgram& program) override {
    if (process_.call_fails("attach a filter")) return ENOMEM;
    SimLink* link = kernel_.find(point.ifindex);
    if (!link || link->link.qdiscs.ingress.empty()) return ENODEV;
    link->filters.at(side(point)) = {
        {{priority, handle, 0, "bpf", program.id, program.name}, kernel_.programs.at(program.id)}};
    kernel_.notify(FilterEvent{point.ifindex});
    return 0;
  }

  void detach_filter(TcPoint point, uint32_t /*priority*/, uint32_t /*handle*/) override {
    if (SimLink* link = find(point.ifindex)) link->filters.at(side(point)).clear();
    kernel_.notify(FilterEvent{point.ifindex});
  }

  bool has_tcx() override { return kernel_.has_tcx; }

  std::vector<uint32_t> tcx_program_ids(TcPoint point) override {
    std::vector<uint32_t> ids;
    if (const SimLink* link = find(point.ifindex)) {
      for (const LoadedProgram& program : link->tcx.at(side(point))) ids.push_back(program.id);
    }
    return ids;
  }

  void replace_tcx(TcPoint point, const BpfProgram& former, const BpfProgram& program) override {
    auto& chain = change(point.ifindex, "replace a program").tcx.at(side(point));
    const auto found = std::ranges::find(chain, former.id, &LoadedProgram::id);
    if (found == chain.end()) throw system_error("replace a program", ENOENT);
    *found = kernel_.programs.at(program.id);
  }

  void attach_tcx_first(TcPoint point, const BpfProgram& program) override {
    auto& chain = change(point.ifindex, "attach a program").tcx.at(side(point));
    if (std::ranges::count(chain, program.id, &LoadedProgram::id) != 0)
      throw system_error("attach a program", EEXIST);
    chain.insert(chain.begin(), kernel_.programs.at(program.id));
    process_.call(kGracePeriod);
  }

  void detach_tcx(TcPoint point, const BpfProgram& program) override {
    SimLink* link = find(point.ifindex);
    if (!link) return;
    std::erase_if(link->tcx.at(side(point)),
                  [&](const LoadedProgram& attached) { return attached.id == program.id; });
    kernel_.has_changed = true;
    process_.call(kGracePeriod);
  }

  uint32_t xdp_program_id(uint32_t ifindex) override {
    const SimLink* link = find(ifindex);
    return link ? link->xdp.id : 0;
  }

  void attach_xdp(uint32_t ifindex, const BpfProgram& program, const BpfProgram& former) override {
    SimLink& link = change(ifindex, "attach an XDP program");
    if (link.xdp.id != former.id) throw Error("another XDP program is attached");
    set_xdp(link, kernel_.programs.at(program.id));
  }

  void detach_xdp(uint32_t ifindex, const BpfProgram& program) override {
    if (SimLink* link = find(ifindex); link && link->xdp.id == program.id) set_xdp(*link, {});
  }

  void force_xdp(uint32_t ifindex, const BpfProgram& program) override {
    set_xdp(change(ifindex, "attach an XDP program"), kernel_.programs.at(program.id));
  }

  void force_generic_xdp(uint32_t ifindex, const BpfProgram& program) override {
    force_xdp(ifindex, program);
  }

 private:
  SimLink* find(uint32_t ifindex) {
    process_.call();
    return kernel_.find(ifindex);
  }

  SimLink& change(uint32_t ifindex, std::string_view action) {
    if (process_.call_fails(action)) throw system_error(action, ENOMEM);
    SimLink* link = kernel_.find(ifindex);
    if (!link) throw system_error(action, ENODEV);
    kernel_.has_changed = true;
    return *link;
  }

  void set_xdp(SimLink& link, const LoadedProgram& program) {
    link.xdp = program;
    link.link.xdp_program_id = link.link.any_xdp_program_id = program.id;
    kernel_.notify(LinkEvent{link.link});
  }

  SimProcess& process_;
  HostKernel& kernel_;
};

}  // namespace

std::unique_ptr<TrafficControl> make_traffic_control_twin(SimProcess& process) {
  return std::make_unique<TrafficControlTwin>(process);
}

}  // namespace vx::sim
