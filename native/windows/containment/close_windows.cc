#include "windows/containment/close_windows.h"

#include <algorithm>
#include <array>
#include <string_view>

namespace procward {
namespace {

struct WindowSearch {
  const std::vector<DWORD>& pids;
  bool posted = false;
};

// ConPTY creates a hidden window that appears to belong to its client, and that ignores WM_CLOSE.
bool standsForPseudoConsole(HWND window) {
  std::array<wchar_t, 32> name{};
  GetClassNameW(window, name.data(), static_cast<int>(name.size()));
  return std::wstring_view(name.data()) == L"PseudoConsoleWindow";
}

// COM and input methods give hidden windows to programs that know nothing of them. Those have no close
// button, and to count them would make a stop wait for an answer that cannot come.
bool isMainWindow(HWND window) {
  return GetWindow(window, GW_OWNER) == nullptr && !standsForPseudoConsole(window) &&
         (IsWindowVisible(window) || (GetWindowLongW(window, GWL_STYLE) & WS_SYSMENU) != 0);
}

BOOL CALLBACK closeIfWanted(HWND window, LPARAM parameter) {
  auto& search = *reinterpret_cast<WindowSearch*>(parameter);
  DWORD pid = 0;
  GetWindowThreadProcessId(window, &pid);
  // Our console's window counts as that of the first process on it, and closing it would end us too.
  if (window != GetConsoleWindow() && std::ranges::find(search.pids, pid) != search.pids.end() &&
      isMainWindow(window) && PostMessageW(window, WM_CLOSE, 0, 0)) {
    search.posted = true;
  }
  return TRUE;
}

}  // namespace

bool closeWindowsOf(const std::vector<DWORD>& pids) noexcept {
  WindowSearch search{pids};
  EnumWindows(closeIfWanted, reinterpret_cast<LPARAM>(&search));
  return search.posted;
}

}  // namespace procward
