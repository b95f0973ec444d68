// The [auth], [router.auth] and [check.auth] tables.
#pragma once

#include <optional>
#include <string>

#include "config/config.h"
#include "config/toml/table_reader.h"

namespace vx::config {

using OptionalAuth = std::optional<auth::Settings>;

enum class AuthUse : uint8_t { adverts_and_bfd, bfd_only };

/// Reads the `auth` key of `owner`. Whatever it leaves out is as in `inherited`.
OptionalAuth read_auth(TableReader& owner, const OptionalAuth& inherited, AuthUse use);

/// Collects the keys of the BFD sessions, which several routers or checks may share.
class BfdKeySets {
 public:
  /// `name` is that of the router or check in `table`. Of those that share a session, the strictest
  /// decides, and among equals the one with the lowest `rank`.
  void add(uint32_t key_set, const OptionalAuth& settings, const std::string& name, int rank,
           TableReader& table);
  std::map<uint32_t, auth::Settings> chosen() const;

 private:
  struct Choice {
    OptionalAuth settings;
    std::string name;
    int rank = 0;
  };

  std::map<uint32_t, Choice> choices_;
};

/// The document as TOML with every `secret` emptied, or nothing if it has none.
std::optional<std::string> without_secrets(const toml::table& document);

}  // namespace vx::config
