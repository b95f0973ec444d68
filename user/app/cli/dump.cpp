// `dump`: the files that keepalived writes on SIGUSR1 and SIGUSR2.

#include <unistd.h>

#include "api/keepalived_files.h"
#include "app/cli/commands.h"
#include "app/cli/views.h"
#include "os/fd.h"
#include "sys/error.h"

namespace vx::cli {
namespace {

// The file is usually in /tmp, where anyone could have put a link under a name that can be guessed.
void replace_safely(const std::filesystem::path& file, const std::string& content) {
  // Root could replace /dev/null, a FIFO, or the link /dev/stdout.
  if (std::error_code absent;
      is_other(symlink_status(file, absent)) || file.parent_path() == "/dev")
    throw Error(file.string() + " is not a regular file; for standard output, name no file");
  std::string draft = file.string() + ".XXXXXX";
  const os::Fd out(checked(mkstemp(draft.data()), "write " + file.string()));
  errno = ENOSPC;  // This is the error to report after a short write.
  if (write(out.get(), content.data(), content.size()) == std::ssize(content) &&
      rename(draft.c_str(), file.c_str()) == 0)
    return;
  const int code = errno;
  unlink(draft.c_str());
  throw system_error("write " + file.string(), code);
}

}  // namespace

int dump(const ClientOptions& options, const std::string& kind,
         const std::optional<std::filesystem::path>& file) {
  const Json status = fetch_status(options.run_dir, true);
  if (status.contains("arbiter")) throw Error("this is an arbiter, which has no such file");
  const std::string content =
      kind == "state" ? render_keepalived_state(status) : render_keepalived_stats(status);
  file ? replace_safely(*file, content) : fmt::print("{}", content);
  return EXIT_SUCCESS;
}

}  // namespace vx::cli
