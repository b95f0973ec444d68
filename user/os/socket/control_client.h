// The client's side of the control socket. Both functions throw if no daemon answers.
#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace vx::os {

/// Passes the answer to `read` piece by piece. `patience` applies only until the first piece has
/// arrived.
void follow_daemon(const std::filesystem::path& run_dir, const std::string& request,
                   std::chrono::seconds patience,
                   const std::function<void(std::string_view)>& read);
std::string ask_daemon(const std::filesystem::path& run_dir, const std::string& request,
                       std::chrono::seconds patience);

}  // namespace vx::os
