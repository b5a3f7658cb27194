#pragma once

#include <string>
#include <vector>

namespace saboteur {

// An entry in the table through which a loaded library calls other libraries.
struct Import {
  const char* name;
  void** slot;
  void* ownDefinition;  // Where the library also defines the function, as it does its templates.
};

// A source build and a prebuilt binary have no more of their names in common.
constexpr const char* kAddon = ".node";

// Of the first loaded object, other than the saboteur, whose path ends in `suffix`. The program itself comes
// first, and has no path.
std::vector<Import> importsOf(const std::string& suffix);

// Returns the previous target.
void* redirect(const Import& entry, void* target);

// Overwrites the start of the function at `offset` in that object with a jump. Nothing may be running it.
void divertFunction(const std::string& suffix, long offset, void* target);

}  // namespace saboteur
