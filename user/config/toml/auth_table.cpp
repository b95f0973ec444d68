#include "config/toml/auth_table.h"

#include <algorithm>
#include <sstream>
#include <tuple>
#include <variant>

#include "config/toml/command_keys.h"
#include "config/toml/router_table.h"
#include "proto/auth/keys.h"
#include "proto/base/text.h"

namespace vx::config {
namespace {

constexpr std::string_view kKeysExample = R"([{id = 1, file = "/etc/vrrp-xdp/key"}])";

struct Length {
  size_t shortest;
  size_t longest;
  std::string_view fix;
};

constexpr Length kForAdverts{auth::kShortestSecret, auth::kLongestSecret,
                             "`vrrp-xdp keygen` prints a good one"};
constexpr Length kForBfd{1, auth::kLongestBfdSecret, "give it the BFD password of the peer"};

Bytes parse(TableReader& entry, std::string_view key, std::string_view subject,
            std::string_view text, const Length& length) {
  auto parsed = auth::parse_secret(text, length.shortest, length.longest);
  if (auto* secret = std::get_if<Bytes>(&parsed)) return std::move(*secret);
  entry.error(key, fmt::format("{} {}; {}", subject, std::get<std::string>(parsed), length.fix));
  return {};
}

Bytes read_key_file(TableReader& entry, std::string_view key, const Length& length) {
  const auto text = read_secret_file(entry, key);
  if (!text) return {};
  return parse(entry, key, entry.word(key).value_or("") + " holds a key that", *text, length);
}

auth::Key read_key(TableReader& entry, AuthUse use) {
  entry.require("id", "1");
  // BFD allows the ID 0, but signed adverts do not.
  auth::Key key{.id = entry.byte("id", use == AuthUse::bfd_only ? 0 : 1, 255).value_or(0),
                .secret = read_key_file(entry, "file", kForAdverts),
                .bfd_secret = read_key_file(entry, "bfd_file", kForBfd)};
  const auto text = entry.text("secret");
  if (text && entry.has("file")) {
    entry.error("secret", "cannot go with file; remove one");
  } else if (text && !entry.context().host.is_saved_copy) {
    key.secret = parse(entry, "secret", "is a key that", *text, kForAdverts);
  } else if (!entry.has("secret") && (use != AuthUse::bfd_only || !entry.has("bfd_file"))) {
    entry.require("file", R"("/etc/vrrp-xdp/key")");
  }
  if (!entry.has("bfd_file") && !key.secret.empty())
    key.bfd_secret = auth::derive_bfd_secret(key.secret);
  entry.reject_unknown_keys({{{"key", "value", "password"}, "write file, or secret"}});
  return key;
}

std::vector<auth::Key> read_keys(TableReader& table, AuthUse use) {
  std::vector<TableReader> entries = table.tables("keys", kKeysExample);
  if (entries.size() > auth::kMostKeys) {
    table.error("keys",
                fmt::format("has {} entries; the limit is {}", entries.size(), auth::kMostKeys));
    return {};
  }
  std::vector<auth::Key> keys;
  for (TableReader& entry : entries) {
    const size_t errors = entry.errors();
    auth::Key key = read_key(entry, use);
    if (entry.errors() == errors && std::ranges::count(keys, key.id, &auth::Key::id) != 0)
      entry.error("id", fmt::format("{} is used twice; give each key its own", key.id));
    keys.push_back(std::move(key));
  }
  std::ranges::sort(keys, {}, &auth::Key::id);
  return keys;
}

void choose_active_key(TableReader& table, auth::Settings& settings, size_t errors_before) {
  const auto named = table.byte("active_key", 0, 255);
  if (table.errors() != errors_before) return;
  if (settings.keys.empty()) {
    table.error("keys", fmt::format("must list a key, as in keys = {}", kKeysExample));
  } else if (named && std::ranges::count(settings.keys, *named, &auth::Key::id) == 0) {
    table.error("active_key", fmt::format("is {}, and no key has that id; add it to keys", *named));
  } else if (!named && table.has("keys") && settings.keys.size() > 1) {
    table.error("active_key", "is missing; with several keys, say which of them signs");
  } else if (named || table.has("keys")) {
    settings.active_key = named.value_or(settings.keys.front().id);
  }
}

/// Only what BFD makes of the settings, or nothing if they leave BFD alone.
OptionalAuth for_bfd(const OptionalAuth& settings) {
  if (!settings || !settings->covers_bfd) return std::nullopt;
  auth::Settings kept{settings->keys, settings->active_key, settings->mode};
  for (auth::Key& key : kept.keys) key.secret.clear();
  return kept;
}

int leniency_of(const OptionalAuth& settings) {
  return settings ? static_cast<int>(settings->mode) : static_cast<int>(auth::kModeNames.size());
}

// NOLINTNEXTLINE(misc-no-recursion): toml++ bounds the depth
bool empty_secrets(toml::node& node) {
  bool has_any = false;
  if (toml::array* list = node.as_array()) {
    for (toml::node& item : *list) has_any |= empty_secrets(item);
  } else if (toml::table* table = node.as_table()) {
    for (auto&& [key, value] : *table) has_any |= empty_secrets(value);
    if (table->contains("secret")) {
      table->insert_or_assign("secret", "");
      has_any = true;
    }
  }
  return has_any;
}

}  // namespace

OptionalAuth read_auth(TableReader& owner, const OptionalAuth& inherited, AuthUse use) {
  const toml::node* node = owner.node("auth", "boolean");
  if (!node) return inherited;
  if (node->value_exact<bool>() == false) return std::nullopt;
  auto table = owner.table("auth", fmt::format("auth = {{keys = {}}}, or be false", kKeysExample));
  if (!table) return std::nullopt;

  auth::Settings settings = inherited.value_or(auth::Settings{});
  const size_t errors = table->errors();
  if (table->has("keys")) settings.keys = read_keys(*table, use);
  choose_active_key(*table, settings, errors);
  if (const auto mode = table->choice("mode", {auth::kModeNames.begin(), auth::kModeNames.end()}))
    settings.mode = static_cast<auth::Mode>(*mode);
  if (use == AuthUse::bfd_only) {
    settings.covers_bfd = true;
  } else {
    settings.covers_bfd = table->boolean("bfd").value_or(settings.covers_bfd);
    if (const auto way = table->choice("anti_replay", {"time", "monotonic"}))
      settings.checks_time = way == 0U;
    if (const auto window = table->duration("time_window", 1s, 300s)) settings.time_window = window;
  }
  table->reject_unknown_keys({misplaced_router_keys("move it above this auth table"),
                              {{"key", "file"}, "write keys = [{id = 1, file = ...}]"}});
  return settings;
}

void BfdKeySets::add(uint32_t key_set, const OptionalAuth& settings, const std::string& name,
                     int rank, TableReader& table) {
  const Choice offered{for_bfd(settings), name, rank};
  const auto [entry, is_first] = choices_.emplace(key_set, offered);
  Choice& chosen = entry->second;
  if (is_first) return;
  const bool wins = std::tuple(leniency_of(offered.settings), rank) <
                    std::tuple(leniency_of(chosen.settings), chosen.rank);
  if (offered.settings != chosen.settings) {
    table.warning("auth", fmt::format("differs between {} and {}, which share BFD sessions; those "
                                      "follow the auth of {}",
                                      chosen.name, name, wins ? name : chosen.name));
  }
  if (wins) chosen = offered;
}

std::map<uint32_t, auth::Settings> BfdKeySets::chosen() const {
  std::map<uint32_t, auth::Settings> all;
  for (const auto& [key_set, choice] : choices_) {
    if (choice.settings) all.emplace(key_set, *choice.settings);
  }
  return all;
}

std::optional<std::string> without_secrets(const toml::table& document) {
  toml::table copy = document;
  if (!empty_secrets(copy)) return std::nullopt;
  std::ostringstream text;
  text << copy << '\n';
  return text.str();
}

}  // namespace vx::config
