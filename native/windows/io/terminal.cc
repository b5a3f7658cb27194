#include "windows/io/terminal.h"

#include <utility>

#include "windows/io/named_pipe.h"
#include "windows/system/errors.h"

namespace procward {
namespace {

template <typename Function>
Function* consoleFunction(const char* name) noexcept {
  return systemFunction<Function>(L"kernel32.dll", name);
}

auto findCreatePseudoConsole() noexcept {
  return consoleFunction<HRESULT WINAPI(COORD, HANDLE, HANDLE, DWORD, void**)>("CreatePseudoConsole");
}

COORD toCoord(TerminalSize size) {
  return {static_cast<SHORT>(size.columns), static_cast<SHORT>(size.rows)};
}

void CALLBACK closePseudoConsole(PTP_CALLBACK_INSTANCE instance, void* console) {
  if (instance != nullptr) CallbackMayRunLong(instance);
  consoleFunction<void WINAPI(void*)>("ClosePseudoConsole")(console);
}

}  // namespace

bool Terminal::available() noexcept {
  return findCreatePseudoConsole() != nullptr;
}

Terminal::Terminal(TerminalSize size, std::vector<ParentEnd>& ends) {
  if (!available()) throw unsupported("pty", "a pseudo-terminal needs Windows 10 version 1809 or later");
  // The console keeps copies of its ends. Ours close here, or the output would never end.
  NamedPipe input = createNamedPipe(Flow::ToChild);
  NamedPipe output = createNamedPipe(Flow::FromChild);
  ends.push_back({kTerminalOutput, toDescriptor(std::move(output.ours))});
  ends.push_back({kTerminalInput, toDescriptor(std::move(input.ours))});
  const HRESULT result =
      findCreatePseudoConsole()(toCoord(size), input.theirs.get(), output.theirs.get(), 0, &console_);
  if (SUCCEEDED(result)) return;
  const auto number = HRESULT_FACILITY(result) == FACILITY_WIN32 ? HRESULT_CODE(result) : result;
  throw systemError(static_cast<DWORD>(number), "CreatePseudoConsole", "pty");
}

bool Terminal::resize(TerminalSize size) {
  const std::lock_guard lock(mutex_);
  return console_ != nullptr && SUCCEEDED(consoleFunction<HRESULT WINAPI(void*, COORD)>(
                                    "ResizePseudoConsole")(console_, toCoord(size)));
}

void Terminal::close() noexcept {
  const std::lock_guard lock(mutex_);
  void* console = std::exchange(console_, nullptr);
  // Before Windows 11 24H2 the call waits until the last output has been read, and the monitor is the reader.
  while (console != nullptr && !TrySubmitThreadpoolCallback(closePseudoConsole, console, nullptr)) Sleep(1);
}

}  // namespace procward
