#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>
/* These need windows.h first. */
#include <tlhelp32.h>
#include <winternl.h>

#include "helper.h"

static BOOL is_stubborn;
static const char* last_words;

/* A closed descriptor is an answer here, and no reason to abort. */
static void allow_invalid_parameter(const wchar_t* expression, const wchar_t* function, const wchar_t* file,
                                    unsigned line, uintptr_t reserved) {
  (void)expression, (void)function, (void)file, (void)line, (void)reserved;
}

/* Windows gives a child on a pseudoconsole its standard handles, and Wine 8 leaves them null. */
static HANDLE console_handles[3];

static void open_console_under_wine(void) {
  if (GetProcAddress(GetModuleHandleW(L"ntdll"), "wine_get_version") == NULL) return;
  /* Then it is on no pseudoconsole, and any other that is null was closed on purpose. */
  if (GetStdHandle(STD_OUTPUT_HANDLE) != NULL) return;
  for (DWORD i = 0; i < 3; ++i) {
    if (GetStdHandle(STD_INPUT_HANDLE - i) != NULL) continue;
    HANDLE opened = CreateFileW(i == 0 ? L"CONIN$" : L"CONOUT$", GENERIC_READ | GENERIC_WRITE,
                                FILE_SHARE_READ | FILE_SHARE_WRITE, NULL, OPEN_EXISTING, 0, NULL);
    if (opened != INVALID_HANDLE_VALUE) console_handles[i] = opened;
  }
}

static HANDLE handle_of(int descriptor) {
  if (descriptor < 3 && console_handles[descriptor] != NULL) return console_handles[descriptor];
  const intptr_t value = _get_osfhandle(descriptor);
  return value == -1 || value == -2 ? NULL : (HANDLE)value;
}

/* Not through the C runtime, which would translate line endings. */
long read_some(int descriptor, void* bytes, size_t length) {
  DWORD done = 0;
  if (ReadFile(handle_of(descriptor), bytes, (DWORD)length, &done, NULL)) return (long)done;
  return GetLastError() == ERROR_BROKEN_PIPE || GetLastError() == ERROR_HANDLE_EOF ? 0 : -1;
}

long write_some(int descriptor, const void* bytes, size_t length) {
  DWORD done = 0;
  return WriteFile(handle_of(descriptor), bytes, (DWORD)length, &done, NULL) ? (long)done : -1;
}

void sleep_ms(long milliseconds) {
  Sleep((DWORD)milliseconds);
}

static long to_ms(FILETIME time) {
  return (long)(((ULONGLONG)time.dwHighDateTime << 32 | time.dwLowDateTime) / 10000);
}

/* clock() will not do: on Windows it is the time on the wall. */
long cpu_ms(void) {
  FILETIME unused, kernel, user;
  if (!GetProcessTimes(GetCurrentProcess(), &unused, &unused, &kernel, &user)) die("GetProcessTimes");
  return to_ms(kernel) + to_ms(user);
}

static char* to_utf8(const wchar_t* wide) {
  const int size = WideCharToMultiByte(CP_UTF8, 0, wide, -1, NULL, 0, NULL, NULL);
  char* text = malloc((size_t)size);
  if (text == NULL) die("malloc");
  WideCharToMultiByte(CP_UTF8, 0, wide, -1, text, size, NULL, NULL);
  return text;
}

static void put_wide(const wchar_t* wide, size_t terminator) {
  char* text = to_utf8(wide);
  put(1, text, strlen(text) + terminator);
  free(text);
}

static void pid(Script* script) {
  (void)script;
  put_number((long)GetCurrentProcessId());
}

static void cwd(Script* script) {
  (void)script;
  wchar_t path[MAX_PATH];
  if (GetCurrentDirectoryW(MAX_PATH, path) == 0) die("GetCurrentDirectoryW");
  put_wide(path, 0);
}

static void env(Script* script) {
  (void)script;
  for (const wchar_t* entry = GetEnvironmentStringsW(); *entry != L'\0'; entry += wcslen(entry) + 1) {
    put_wide(entry, 1);
  }
}

static void fds(Script* script) {
  (void)script;
  for (int descriptor = 0; descriptor < 2048; ++descriptor) {
    if (handle_of(descriptor) != NULL) put_number(descriptor);
  }
}

static BOOL WINAPI on_console_event(DWORD event) {
  if (last_words == NULL) return TRUE;
  put_text(1, last_words);
  ExitProcess(event == CTRL_BREAK_EVENT ? 0 : 2);
}

static void stubborn(Script* script) {
  (void)script;
  is_stubborn = TRUE;
  SetConsoleCtrlHandler(on_console_event, TRUE);
}

static void polite(Script* script) {
  last_words = take(script);
  SetConsoleCtrlHandler(on_console_event, TRUE);
}

static char* append_quoted(char* end, const char* word) {
  size_t backslashes = 0;
  *end++ = ' ';
  *end++ = '"';
  for (;; ++word) {
    if (*word == '"' || *word == '\0') {
      for (backslashes += *word == '"'; backslashes > 0; --backslashes) *end++ = '\\';
    }
    if (*word == '\0') break;
    backslashes = *word == '\\' ? backslashes + 1 : 0;
    *end++ = *word;
  }
  *end++ = '"';
  return end;
}

/* As near to a fork as Windows comes: this program again, with our descriptors and our stubbornness. */
static BOOL start_copy(Script* script, DWORD flags) {
  static char line[1 << 17];
  static wchar_t wide[1 << 15];
  char* end = line + snprintf(line, sizeof line, "helper%s", is_stubborn ? " stubborn" : "");
  for (long left = take_number(script); left > 0; --left) end = append_quoted(end, take(script));
  *end = '\0';
  MultiByteToWideChar(CP_UTF8, 0, line, -1, wide, ARRAYSIZE(wide));
  wchar_t program[MAX_PATH];
  GetModuleFileNameW(NULL, program, MAX_PATH);
  STARTUPINFOW startup;
  GetStartupInfoW(&startup);
  PROCESS_INFORMATION started;
  if (!CreateProcessW(program, wide, NULL, NULL, TRUE, flags, NULL, NULL, &startup, &started)) return FALSE;
  CloseHandle(started.hThread);
  CloseHandle(started.hProcess);
  return TRUE;
}

static void child(Script* script) {
  if (!start_copy(script, 0)) die("CreateProcessW");
}

static void breakaway(Script* script) {
  if (!start_copy(script, CREATE_BREAKAWAY_FROM_JOB)) die("CreateProcessW");
}

static void nested(Script* script) {
  (void)script;
  if (!AssignProcessToJobObject(CreateJobObjectW(NULL, NULL), GetCurrentProcess()))
    die("AssignProcessToJobObject");
}

static void command_line(Script* script) {
  put_wide(GetCommandLineW(), 0);
  while (*script->next != NULL) take(script);
}

static void inherited(Script* script) {
  (void)script;
  for (long value = 4; value < 0x4000; value += 4) {
    DWORD flags = 0;
    HANDLE handle = (HANDLE)(intptr_t)value;
    const DWORD type = GetHandleInformation(handle, &flags) ? GetFileType(handle) : FILE_TYPE_UNKNOWN;
    if ((flags & HANDLE_FLAG_INHERIT) != 0 && (type == FILE_TYPE_DISK || type == FILE_TYPE_PIPE))
      put_number(value);
  }
}

static void write_handle(Script* script) {
  HANDLE handle = (HANDLE)(intptr_t)take_number(script);
  const char* text = take(script);
  DWORD done = 0;
  if (!WriteFile(handle, text, (DWORD)strlen(text), &done, NULL)) die("WriteFile");
}

static void print_handle(Script* script) {
  put_number((long)(intptr_t)handle_of((int)take_number(script)));
}

static void put_units(const wchar_t* text) {
  char digits[8];
  for (; text != NULL && *text != L'\0'; ++text)
    put(1, digits, (size_t)snprintf(digits, sizeof digits, " %04x", *text));
  put_text(1, "\n");
}

static void units(Script* script) {
  take(script);
  put_units(GetCommandLineW());
  put_units(_wgetenv(L"UNITS"));
}

static void holding(Script* script) {
  static wchar_t line[1 << 15];
  char value[32];
  snprintf(value, sizeof value, "%ld", (long)(intptr_t)handle_of((int)take_number(script)));
  SetEnvironmentVariableA("HELD_HANDLE", value);
  MultiByteToWideChar(CP_UTF8, 0, take(script), -1, line, ARRAYSIZE(line));
  STARTUPINFOW startup;
  GetStartupInfoW(&startup);
  startup.cbReserved2 = 0;
  startup.lpReserved2 = NULL;
  PROCESS_INFORMATION started;
  if (!CreateProcessW(NULL, line, NULL, NULL, TRUE, 0, NULL, NULL, &startup, &started)) die("CreateProcessW");
  WaitForSingleObject(started.hProcess, INFINITE);
}

static void describe_pipe(Script* script) {
  typedef LONG NTAPI Query(HANDLE, IO_STATUS_BLOCK*, void*, ULONG, int);
  enum { kModeInformation = 16, kSynchronous = 0x30 };
  Query* query = (Query*)(void (*)(void))GetProcAddress(GetModuleHandleW(L"ntdll"), "NtQueryInformationFile");
  HANDLE pipe = handle_of((int)take_number(script));
  IO_STATUS_BLOCK status;
  ULONG mode = 0;
  DWORD instances = 0;
  struct {
    DWORD bytes;
    wchar_t text[MAX_PATH];
  } name = {0};
  if (query(pipe, &status, &mode, sizeof mode, kModeInformation) < 0 ||
      !GetNamedPipeInfo(pipe, NULL, NULL, NULL, &instances) ||
      !GetFileInformationByHandleEx(pipe, FileNameInfo, &name, sizeof name - sizeof(wchar_t))) {
    die("pipe");
  }
  char text[64];
  snprintf(text, sizeof text, "%s %lu ", (mode & kSynchronous) != 0 ? "synchronous" : "overlapped",
           instances);
  put_text(1, text);
  put_wide(name.text, 0);
}

static void threads(Script* script) {
  const DWORD wanted = (DWORD)take_number(script);
  HANDLE snapshot = CreateToolhelp32Snapshot(TH32CS_SNAPPROCESS, 0);
  PROCESSENTRY32W entry = {.dwSize = sizeof entry};
  for (BOOL more = Process32FirstW(snapshot, &entry); more; more = Process32NextW(snapshot, &entry)) {
    if (entry.th32ProcessID == wanted) put_number((long)entry.cntThreads);
  }
}

static void priority(Script* script) {
  (void)script;
  put_number((long)GetPriorityClass(GetCurrentProcess()));
}

static void console_pids(Script* script) {
  (void)script;
  DWORD pids[256];
  const DWORD count = GetConsoleProcessList(pids, ARRAYSIZE(pids));
  for (DWORD i = 0; i < count && count <= ARRAYSIZE(pids); ++i) put_number((long)pids[i]);
}

static void console_window(Script* script) {
  (void)script;
  put_number(GetConsoleWindow() != NULL);
}

static void show_mode(Script* script) {
  (void)script;
  STARTUPINFOW startup;
  GetStartupInfoW(&startup);
  put_number((startup.dwFlags & STARTF_USESHOWWINDOW) != 0 ? startup.wShowWindow : -1);
}

static void size(Script* script) {
  (void)script;
  CONSOLE_SCREEN_BUFFER_INFO screen;
  if (!GetConsoleScreenBufferInfo(handle_of(1), &screen)) die("GetConsoleScreenBufferInfo");
  char text[32];
  put(1, text, (size_t)snprintf(text, sizeof text, "%dx%d\n", screen.dwSize.X, screen.dwSize.Y));
}

static void await_columns(Script* script) {
  const long columns = take_number(script);
  CONSOLE_SCREEN_BUFFER_INFO screen;
  while (GetConsoleScreenBufferInfo(handle_of(1), &screen) && screen.dwSize.X != columns) Sleep(10);
}

static void hide_input(Script* script) {
  (void)script;
  HANDLE input = CreateFileW(L"CONIN$", GENERIC_READ | GENERIC_WRITE, FILE_SHARE_READ | FILE_SHARE_WRITE,
                             NULL, OPEN_EXISTING, 0, NULL);
  DWORD mode = 0;
  if (!GetConsoleMode(input, &mode) || !SetConsoleMode(input, mode & ~(DWORD)ENABLE_ECHO_INPUT))
    die("SetConsoleMode");
  put_text(1, (mode & ENABLE_ECHO_INPUT) != 0 ? "on" : "off");
}

static void ignores_ctrl_c(Script* script) {
  (void)script;
  const void* console_flags = NtCurrentTeb()->ProcessEnvironmentBlock->ProcessParameters->Reserved2[1];
  put_text(1, ((uintptr_t)console_flags & 1) != 0 ? "ignored" : "heard");
}

/* This is the question that Cygwin's runtime asks about a handle that it inherits. */
static void writable(Script* script) {
  typedef LONG NTAPI Query(HANDLE, IO_STATUS_BLOCK*, void*, ULONG, int);
  enum { kAccessInformation = 8 };
  Query* query = (Query*)(void (*)(void))GetProcAddress(GetModuleHandleW(L"ntdll"), "NtQueryInformationFile");
  IO_STATUS_BLOCK status;
  ACCESS_MASK access = 0;
  if (query(handle_of((int)take_number(script)), &status, &access, sizeof access, kAccessInformation) < 0)
    die("NtQueryInformationFile");
  put_number((access & FILE_WRITE_DATA) != 0);
}

static LRESULT CALLBACK on_message(HWND window, UINT message, WPARAM first, LPARAM second) {
  if (message != WM_CLOSE) return DefWindowProcW(window, message, first, second);
  if (!is_stubborn) PostQuitMessage(0);
  return 0;
}

static void window(Script* script) {
  const WNDCLASSW type = {.lpfnWndProc = on_message, .lpszClassName = L"helper"};
  RegisterClassW(&type);
  if (!CreateWindowW(L"helper", L"", WS_OVERLAPPEDWINDOW, 0, 0, 9, 9, NULL, NULL, NULL, NULL))
    die("CreateWindowW");
  put_text(1, take(script));
  for (MSG message; GetMessageW(&message, NULL, 0, 0) > 0;) DispatchMessageW(&message);
}

const Command platform_commands[] = {
    {"pid", pid},                       /* its id, on a line */
    {"cwd", cwd},                       /* its directory */
    {"env", env},                       /* its variables, each ended by a NUL */
    {"fds", fds},                       /* its open descriptors, one on each line */
    {"stubborn", stubborn},             /* ignores requests to terminate from here on */
    {"child", child},                   /* N ...: a child runs the next N arguments, and is not waited for */
    {"polite", polite},                 /* TEXT: prints it and exits, with 0 on CTRL_BREAK and 2 on Ctrl-C */
    {"breakaway", breakaway},           /* N ...: as child, asking to leave the job */
    {"nested", nested},                 /* enters a job of its own */
    {"command-line", command_line},     /* ...: the whole line, unparsed */
    {"inherited", inherited},           /* its inheritable files and pipes, one handle on each line */
    {"write-handle", write_handle},     /* HANDLE TEXT */
    {"handle", print_handle},           /* FD: the handle behind it */
    {"units", units},                   /* TEXT: the UTF-16 of its command line and of UNITS, in hex */
    {"holding", holding},               /* FD LINE: runs LINE, which inherits FD's handle as HELD_HANDLE */
    {"pipe", describe_pipe},            /* FD: its mode, most instances and name */
    {"threads", threads},               /* PID: how many it has */
    {"priority", priority},             /* its priority class */
    {"console", console_pids},          /* the processes on its console, one on each line */
    {"console-window", console_window}, /* 1 if its console has a window */
    {"show", show_mode},                /* the SW_ value that it was started with, or -1 */
    {"size", size},                     /* its console's COLUMNSxROWS */
    {"columns", await_columns},         /* N: waits until its console is that wide */
    {"hide-input", hide_input},         /* turns its console's echo off, and says if it was "on" or "off" */
    {"ctrl-c", ignores_ctrl_c},         /* "ignored" or "heard" */
    {"writable", writable},             /* FD: 1 if its handle has FILE_WRITE_DATA */
    {"window", window},                 /* TEXT: opens a window, prints TEXT, and goes on once it is closed */
    {NULL, NULL},
};

int wmain(int argc, wchar_t** wide) {
  _set_invalid_parameter_handler(allow_invalid_parameter);
  _setmode(2, _O_BINARY);
  open_console_under_wine();
  char** argv = calloc((size_t)argc + 1, sizeof *argv);
  if (argv == NULL) die("calloc");
  for (int i = 0; i < argc; ++i) argv[i] = to_utf8(wide[i]);
  exit(run_script(argv));
}
