// The scripts of checks and notifications.
#pragma once

#include "config/keepalived/block.h"
#include "config/keepalived/output.h"

namespace vx::keepalived {

/// Reads USER and GROUP starting at the `first` word, if they are there. The result is empty for
/// root.
std::optional<std::string> user_of(const Statement& statement, size_t first);

/// What global_defs says about all scripts.
struct Scripts {
  /// As for `user_of`. With none, scripts run as root.
  std::optional<std::string> default_user;
  bool is_secured = false;  // By enable_script_security.
  const Options* options = nullptr;

  /// The statement's first argument, split into words as keepalived does: with no shell. It is
  /// empty if keepalived would not run it. `user` is the one that the script names.
  std::vector<std::string> command_of(const Statement& statement,
                                      const std::optional<std::string>& user,
                                      Remarks& remarks) const;
  /// Adds nothing for root.
  void add_user(Fields& fields, const std::string& key,
                const std::optional<std::string>& user) const;

 private:
  std::optional<std::string> objection(const std::string& program,
                                       const std::optional<std::string>& user) const;
};

/// Whether the block has a notify script.
bool has_notifications(const Block& block);
/// Writes the block's notify scripts as tables named `section`.
void write_hooks(Block& block, std::string_view section, const Scripts& scripts, Output& output,
                 Remarks& remarks);

}  // namespace vx::keepalived
