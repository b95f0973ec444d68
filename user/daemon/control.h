// The control socket. A client sends one line of JSON and reads JSON until the daemon closes.
#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <string>

#include "os/fd.h"

namespace vx::daemon {

/// The caller holds the lock of `run_dir`.
Fd open_control_socket(const std::filesystem::path& run_dir);
void remove_control_socket(const std::filesystem::path& run_dir);

// The client's side. Both throw if no daemon answers.

/// Hands over the answer as it comes. Once it has begun, it may take for ever.
void follow_daemon(const std::filesystem::path& run_dir, const std::string& request,
                   std::chrono::seconds patience,
                   const std::function<void(std::string_view)>& read);
std::string ask_daemon(const std::filesystem::path& run_dir, const std::string& request,
                       std::chrono::seconds patience);

}  // namespace vx::daemon
