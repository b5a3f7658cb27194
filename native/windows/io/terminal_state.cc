#include "core/terminal_state.h"

#include <array>
#include <cstring>

#include "windows/system/owned_handle.h"

namespace procward {
namespace {

constexpr std::array kConsoleSides{L"CONIN$", L"CONOUT$"};
using ConsoleModes = std::array<DWORD, kConsoleSides.size()>;

Handle openConsoleSide(const wchar_t* name) {
  return Handle(CreateFileW(name, GENERIC_READ | GENERIC_WRITE, FILE_SHARE_READ | FILE_SHARE_WRITE, nullptr,
                            OPEN_EXISTING, 0, nullptr));
}

}  // namespace

std::vector<char> saveTerminal() {
  ConsoleModes modes{};
  for (std::size_t i = 0; i < modes.size(); ++i) {
    const Handle side = openConsoleSide(kConsoleSides[i]);
    if (!side || !GetConsoleMode(side.get(), &modes[i])) return {};
  }
  std::vector<char> saved(sizeof modes);
  std::memcpy(saved.data(), modes.data(), sizeof modes);
  return saved;
}

// A console has no foreground group, so the modes are all that there is to put back.
void restoreTerminal(std::span<const char> saved) {
  ConsoleModes modes{};
  if (saved.size() != sizeof modes) return;
  std::memcpy(modes.data(), saved.data(), sizeof modes);
  for (std::size_t i = 0; i < modes.size(); ++i) {
    if (const Handle side = openConsoleSide(kConsoleSides[i])) SetConsoleMode(side.get(), modes[i]);
  }
}

}  // namespace procward
