#include "os/files.h"

#include <fcntl.h>

#include "os/fd.h"

namespace vx {
namespace {

std::string draft_of(const std::filesystem::path& file) { return file.string() + ".new"; }

}  // namespace

int replace_file(const std::filesystem::path& file, std::string_view text) {
  const std::string draft = draft_of(file);
  unlink(draft.c_str());
  errno = ENOSPC;  // For a short write.
  const Fd out(open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  if (out && write(out.get(), text.data(), text.size()) == std::ssize(text) &&
      rename(draft.c_str(), file.c_str()) == 0) {
    return 0;
  }
  const int code = errno;
  unlink(draft.c_str());
  return code;
}

bool remove_file(const std::filesystem::path& file) {
  unlink(draft_of(file).c_str());
  return unlink(file.c_str()) == 0;
}

}  // namespace vx
