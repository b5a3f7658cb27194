#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace procward {

// The paths that `name` may stand for, in order. A name with a slash stands for itself.
std::vector<std::string> programCandidates(const std::string& name,
                                           std::optional<std::string_view> searchPath);

struct Lookup {
  const std::string* executable = nullptr;
  const std::string* refused = nullptr;  // The first file that is there and may not be run.
};

// Relative candidates start from `directory`.
Lookup lookUpProgram(const std::vector<std::string>& candidates, int directory);

}  // namespace procward
