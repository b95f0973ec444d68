#include <fmt/ranges.h>

#include <string>
#include <vector>

#include "app/cli/views.h"
#include "proto/base/time.h"

namespace vx::cli {
namespace {

std::string duration(const Json& microseconds) {
  return to_string(microseconds.get<int64_t>() * 1us);
}

std::string nonzero(const Json& counters) {
  std::vector<std::string> parts;
  for (const auto& counter : counters.items()) {
    if (counter.value() != 0) parts.push_back(counter.key() + " " + text(counter.value()));
  }
  return parts.empty() ? "none" : fmt::format("{}", fmt::join(parts, ", "));
}

std::string parameters(const Json& end) {
  return fmt::format("{}, tx {}, rx {}, multiplier {}, discriminator {}, diagnostic {}",
                     text(end.at("state")), duration(end.at("desired_min_tx_us")),
                     duration(end.at("required_min_rx_us")), text(end.at("multiplier")),
                     text(end.at("discriminator")), text(end.at("diagnostic")));
}

// A daemon of an earlier release, still running after an upgrade, lacks some fields.
Json list_of(const Json& router, const char* key) { return router.value(key, Json::array()); }

void add_role(Table& table, const Json& router) {
  const auto field = [&](const char* key) { return text(router.at(key)); };
  std::string state = fmt::format("{}, priority {}", painted(field("state")), field("priority"));
  if (const Json base = router.value("configured_priority", router.at("priority"));
      base != router.at("priority"))
    state += fmt::format(" (configured {})", text(base));
  if (const Json advertised = router.value("advertised_priority", Json());
      !advertised.is_null() && advertised != router.at("priority"))
    state += fmt::format(", advertising {}", text(advertised));
  if (router.value("provisional", false)) state += ", provisional";
  if (router.value("quiet", false)) state += ", quiet";
  if (router.value("drained", false))
    state += ", " + painted("drained") + " until `vrrp-xdp resume`";
  table.push_back({"router", fmt::format("{}, VRID {} on {}", field("name"), field("vrid"),
                                         field("interface"))});
  if (!router.value("group", Json()).is_null()) table.push_back({"group", field("group")});
  table.push_back({"state", state});
  table.push_back({"active", field("active_address")});
  const Json& last = router.at("last_transition");
  if (last.is_null()) return;
  table.push_back({"since", fmt::format("{}, {} (transition {})", text(last.at("time")),
                                        age_of(last.at("time")), field("transitions"))});
  table.push_back({"why", fmt::format("{}: {}", text(last.at("reason")), text(last.at("detail")))});
}

void add_addresses_and_routes(Table& table, const Json& router) {
  for (const Json& address : router.at("addresses")) table.push_back({"address", text(address)});
  for (const Json& extra : list_of(router, "extra_addresses"))
    table.push_back({"address", text(extra.at("address")) + " on " + text(extra.at("interface"))});
  for (const Json& route : list_of(router, "routes")) table.push_back({"route", text(route)});
  for (const Json& rule : list_of(router, "rules")) table.push_back({"rule", text(rule)});
  if (!router.at("accept"))
    table.push_back({"accept", "false: it forwards, but does not answer pings or connections"});
  if (router.value("ipv6_on_backup", false))
    table.push_back(
        {"IPv6", "a Backup has the global addresses too, but does not answer for them"});
  table.push_back({"virtual MAC", text(router.at("virtual_mac"))});
  if (const Json reason = router.value("virtual_mac_reason", Json()); !reason.is_null())
    table.back().back() = "none: " + text(reason);
}

std::string margin_of(const Json& bfd) {
  const int64_t limit = bfd.at("interval_us").get<int64_t>() * bfd.at("multiplier").get<int64_t>();
  const Json& rtt = bfd.at("rtt_us");
  return fmt::format(
      "longest silence {} of the {} allowed, {} near misses in {} packets{}; {} x {} would have "
      "been safe",
      duration(bfd.at("longest_silence_us")), duration(limit), text(bfd.at("near_misses")),
      text(bfd.at("gaps").at("count")), rtt.is_null() ? "" : ", round trip " + duration(rtt),
      duration(bfd.at("safe_interval_us")), text(bfd.at("safe_multiplier")));
}

void add_protocols(Table& table, const Json& router) {
  const auto field = [&](const char* key) { return text(router.at(key)); };
  table.push_back({"adverts", fmt::format("version {}, every {}", field("version"),
                                          duration(router.at("advert_interval_us")))});
  if (!router.at("checksum").is_null()) table.push_back({"checksum", field("checksum")});
  if (const Json auth = router.value("auth", Json()); !auth.is_null()) {
    table.push_back({"signing", fmt::format("{}, active key {} of {}, {}", text(auth.at("mode")),
                                            text(auth.at("active_key")), auth.at("key_ids").dump(),
                                            auth.at("bfd") ? "adverts and BFD" : "adverts only")});
  }
  for (const Json& peer : router.at("peers")) {
    table.push_back({"peer", fmt::format("{}, priority {}", text(peer.at("address")),
                                         text(peer.at("priority")))});
  }
  table.push_back(
      {"detect", field("detect") + (router.at("protected") ? ", protected" : ", not protected")});
  if (router.value("bfd_observe", false)) table.back().back() += ": it only observes";
  for (const Json& host : list_of(router, "reference_hosts"))
    table.push_back({"reference", text(host.at("address")) +
                                      (host.at("answers") ? " answers" : " does not answer")});
  if (!router.at("critical_backup").is_null())
    table.push_back({"critical backup", field("critical_backup")});
  for (const Json& bfd : router.at("bfd")) {
    table.push_back({"bfd", fmt::format("{} {}, {} x {}, as {}", text(bfd.at("peer")),
                                        text(bfd.at("state")), duration(bfd.at("interval_us")),
                                        text(bfd.at("multiplier")), text(bfd.at("role")))});
    for (const char* end : {"local", "remote"}) {
      if (bfd.contains(end)) table.push_back({std::string("  ") + end, parameters(bfd.at(end))});
    }
    if (const Json gaps = bfd.value("gaps", Json()); !gaps.is_null() && gaps.at("count") != 0)
      table.push_back({"  margin", margin_of(bfd)});
  }
}

void add_kernel_takeover(Table& table, const Json& router) {
  const Json takeover = router.value("kernel_takeover", Json());
  if (takeover.is_null()) return;
  if (router.at("state") == "backup") {
    table.push_back({"kernel", takeover.at("armed") ? "armed to take over by itself"
                                                    : "not armed: " + text(takeover.at("reason"))});
  }
  const Json& last = takeover.at("last");
  if (last.is_null()) return;
  table.push_back(
      {"kernel", fmt::format("last took over {} after its verdict of {}",
                             duration(last.at("takeover_us")), text(last.at("verdict_at")))});
}

void add_lease(Table& table, const Json& router) {
  const Json arbiter = router.value("arbiter", Json());
  if (arbiter.is_null()) return;
  std::string lease = arbiter.at("holder").is_null() ? "nobody is known to hold it"
                                                     : "held by " + text(arbiter.at("holder"));
  if (arbiter.at("has_lease")) lease = "held here, epoch " + text(arbiter.at("epoch"));
  if (!arbiter.at("enforced"))
    lease += arbiter.at("forced") ? "; forced to serve without it" : "; not enforced yet";
  table.push_back({"lease", fmt::format("{}, {}", duration(arbiter.at("lease_us")), lease)});
  for (const Json& voter : arbiter.at("voters")) {
    table.push_back({"  " + text(voter.at("role")),
                     fmt::format("{} {}{}", text(voter.at("address")),
                                 voter.at("answers") ? "answers in " + duration(voter.at("rtt_us"))
                                                     : "does not answer",
                                 voter.at("has_voted") ? ", and votes for this router" : "")});
  }
}

void add_checks(Table& table, const Json& router) {
  for (const Json& check : list_of(router, "checks")) {
    const int weight = check.at("weight");
    table.push_back({"check", fmt::format("{} {}{}{}: {}", text(check.at("name")),
                                          painted(text(check.at("state"))),
                                          check.at("invert") ? ", inverted" : "",
                                          weight == 0 ? "" : fmt::format(", weight {:+}", weight),
                                          text(check.at("detail")))});
  }
}

void add_cloud(Table& table, const Json& router) {
  const Json cloud = router.value("cloud", Json());
  if (cloud.is_null()) return;
  for (const Json& entry : cloud.at("addresses")) {
    std::string line = text(entry.at("address")) + ' ' + painted(text(entry.at("state")));
    if (!entry.at("attach_us").is_null()) line += " after " + duration(entry.at("attach_us"));
    if (entry.at("state") == "attached") line += ", verified " + age_of(entry.at("verified_at"));
    if (entry.at("state") == "attaching") line += " since " + age_of(entry.at("since"));
    if (!entry.at("error").is_null()) line += ": " + text(entry.at("error"));
    table.push_back({"cloud", line});
  }
  if (const Json& health = cloud.at("health"); !health.is_null()) {
    table.push_back({"health port", text(health.at("address")) +
                                        (health.at("listening") ? " answers" : " is closed")});
  }
}

std::string render_transitions(const Json& router) {
  Table table{{"TIME", "FROM", "TO", "REASON", "DETECTION", "TAKEOVER"}};
  for (const Json& record : list_of(router, "recent_transitions")) {
    const auto took = [&](const char* key) {
      return record.contains(key) ? duration(record.at(key)) : "-";
    };
    table.push_back({text(record.at("time")), text(record.at("from")),
                     painted(text(record.at("to"))), text(record.at("reason")),
                     took("detection_us"), took("takeover_us")});
  }
  return table.size() == 1 ? "" : '\n' + render(table);
}

}  // namespace

std::string render_detail(const Json& status) {
  const Json& router = status.at("routers").front();
  Table table;
  add_role(table, router);
  add_addresses_and_routes(table, router);
  add_protocols(table, router);
  add_kernel_takeover(table, router);
  add_lease(table, router);
  add_checks(table, router);
  add_cloud(table, router);
  table.push_back({"counters", nonzero(router.at("counters"))});
  table.push_back({"dropped", nonzero(router.at("dropped"))});
  return fmt::format("{}{}\n{}\n", render(table), render_transitions(router),
                     fmt::join(note_lines(status), "\n"));
}

}  // namespace vx::cli
