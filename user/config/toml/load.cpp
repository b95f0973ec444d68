#include "config/toml/load.h"

#include <sstream>

#include "config/toml/auth_table.h"
#include "config/toml/document.h"
#include "config/toml/top_table.h"
#include "proto/arbiter/renewal.h"

namespace vx::config {
namespace {

std::optional<Config> read_config(const toml::table& document, std::string_view text,
                                  const HostProbe& exists, Diagnostics& diagnostics) {
  Config config = read_top_table(document, exists, diagnostics);
  config.text = text;
  if (diagnostics.errors() != 0) return std::nullopt;
  // Copying a large document is costly. A key's name can be spelt with an escape, though.
  const bool may_have_secret =
      text.find("secret") != std::string_view::npos || text.find('\\') != std::string_view::npos;
  if (auto redacted = may_have_secret ? without_secrets(document) : std::nullopt) {
    config.text = std::move(*redacted);
    config.has_inline_keys = true;
  }
  return config;
}

}  // namespace

std::optional<Config> load_text(std::string_view text, const HostProbe& exists,
                                Diagnostics& diagnostics) {
  auto document = parse_document(text, diagnostics);
  if (!document) return std::nullopt;
  if (!document->contains("include") && !exists.is_for_keepalived)
    return read_config(*document, text, exists, diagnostics);

  const bool has_inline_keys = without_secrets(*document).has_value();
  if (!merge_included_files(*document, text, exists, diagnostics)) return std::nullopt;
  if (exists.is_for_keepalived) {
    if (auto* defaults = document->emplace<toml::table>("defaults").first->second.as_table())
      defaults->insert("detect", "none");
  }
  std::ostringstream merged;
  merged << *document << '\n';
  auto config = read_config(*document, merged.str(), exists, diagnostics);
  if (!config) return std::nullopt;
  config->merged_text = merged.str();
  config->has_inline_keys = has_inline_keys;
  return config;
}

std::optional<ArbiterConfig> load_arbiter_text(std::string_view text, const HostProbe& exists,
                                               Diagnostics& diagnostics) {
  const auto document = parse_document(text, diagnostics);
  if (!document) return std::nullopt;
  TableReader top(*document, {diagnostics, exists});
  ArbiterConfig config{.metrics = top.socket("metrics"),
                       .has_inline_keys = without_secrets(*document).has_value()};
  if (const OptionalAuth keys = read_auth(top, std::nullopt, AuthUse::adverts_and_bfd))
    config.keys = arbiter::with_renewal_secrets(*keys);
  top.reject_unknown_keys(
      {{{"router", "check", "group"}, "an arbiter's file has only [auth] and metrics"}});
  return diagnostics.errors() == 0 ? std::optional(config) : std::nullopt;
}

std::optional<Config> load_flags(const RouterFlags& flags, const HostProbe& exists,
                                 Diagnostics& diagnostics) {
  toml::table router;
  const auto put = [&](std::string_view key, const auto& value) {
    if (value) router.insert(key, *value);
  };
  put("interface", flags.interface);
  put("vrid", flags.vrid);
  put("priority", flags.priority);
  put("detect", flags.detect);
  put("bfd_interval", flags.bfd_interval);
  toml::array addresses;
  for (const std::string& address : flags.addresses) addresses.push_back(address);
  router.insert("addresses", std::move(addresses));

  toml::array routers;
  routers.push_back(std::move(router));
  const toml::table document{{"router", std::move(routers)}};
  std::ostringstream text;
  text << document;
  return read_config(document, text.str(), exists, diagnostics);
}

}  // namespace vx::config
