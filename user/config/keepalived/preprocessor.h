// Turns files into lines of words. It handles comments, @ conditions, variables, repetitions and
// includes.
#pragma once

#include "config/keepalived/import.h"
#include "config/keepalived/remarks.h"
#include "config/keepalived/words.h"

namespace vx::keepalived {

struct Line {
  Origin origin;
  std::vector<Word> words;
};

std::vector<Line> preprocess(const File& file, const Options& options, Remarks& remarks);

}  // namespace vx::keepalived
