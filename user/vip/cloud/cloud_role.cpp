#include "vip/cloud/cloud_role.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

namespace vx {
namespace {

void answer_probe(const StreamServer::Request& request, const StreamServer::Respond& respond) {
  const bool wants_body = !request.text.starts_with("HEAD ");
  respond(StreamServer::whole(http_response("200 OK", wants_body ? "active\n" : "")));
}

}  // namespace

CloudRole::CloudRole(Loop& loop, Sockets& sockets, CloudCaller& caller,
                     const vrrp::Settings& settings)
    : loop_(loop),
      caller_(caller),
      settings_(settings),
      health_(loop, sockets, "health probes", answer_probe) {}

// An address that the provider should no longer move is not detached if the router still serves it.
void CloudRole::reconfigure() {
  const TimePoint now = loop_.now();
  const auto wanted =
      std::make_shared<const cloud::Settings>(settings_.cloud.value_or(cloud::Settings{}));
  const bool has_provider = !wanted->command.empty();
  each_attachment([&](CloudAddress& entry) {
    if (has_provider && wanted->lists(entry.address)) return;
    entry.attachment.release(entry.settings->detach && !still_has(entry.address), now);
  });
  addresses_.clear();
  for (const Address& address : has_provider ? wanted->addresses : std::vector<Address>{}) {
    CloudAddress& entry = *addresses_.emplace_back(caller_.find_or_make(address));
    const auto former = std::exchange(entry.settings, wanted);
    entry.owner = this;
    entry.router = settings_.name;
    entry.attachment.set_verify_interval(wanted->verify_interval, now);
    if (!is_serving_) {
      entry.attachment.release(wanted->detach, now);
    } else if (!entry.attachment.is_claimed() || former->command != wanted->command) {
      entry.failure.reset();
      entry.attachment.claim(true, now);
    }
  }
  health_.listen_on(is_serving_ ? wanted->health : std::nullopt);
}

bool CloudRole::still_has(const Address& address) const {
  return settings_.lists(address) ||
         std::ranges::any_of(settings_.extra_addresses, [&](const vrrp::ExtraAddress& extra) {
           return extra.prefix.address == address;
         });
}

void CloudRole::serve(bool was_active) {
  is_serving_ = true;
  each_attachment([&](CloudAddress& entry) {
    entry.failure.reset();
    entry.attachment.claim(was_active, loop_.now());
  });
  if (settings_.cloud) health_.listen_on(settings_.cloud->health);
}

void CloudRole::stand_by() {
  if (!std::exchange(is_serving_, false)) return;
  each_attachment([this](CloudAddress& entry) {
    entry.failure.reset();
    entry.attachment.release(entry.settings->detach, loop_.now());
  });
  health_.listen_on(std::nullopt);
}

void CloudRole::doubt() {
  each_attachment([this](CloudAddress& entry) { entry.attachment.doubt(loop_.now()); });
}

std::vector<std::string> CloudRole::warnings() const {
  std::vector<std::string> warnings;
  for (const auto& entry : addresses_) {
    if (entry->attachment.state() != cloud::State::attaching) continue;
    warnings.push_back(fmt::format("elected, but the provider has not confirmed {}: {}",
                                   to_string(entry->address),
                                   entry->failure.value_or("waiting for its answer")));
  }
  if (const auto& warning = health_.warning()) warnings.push_back(*warning);
  return warnings;
}

}  // namespace vx
