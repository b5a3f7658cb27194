#include "windows/launching/command_line.h"

#include <algorithm>
#include <string>
#include <string_view>

#include "windows/launching/lookup.h"
#include "windows/launching/paths.h"
#include "windows/system/errors.h"

namespace procward {
namespace {

constexpr std::size_t kLongestLine = 32766;
constexpr std::size_t kLongestBatchLine = 8191;

// Nothing escapes a percent sign on cmd.exe's command line, but it does not scan what a variable expands to.
constexpr std::wstring_view kPercentVariable = L"PROCWARD_PC";

// The C runtime reads backslashes as escapes only where a quote follows them.
Text inQuotes(const Text& argument, wchar_t quoteEscape) {
  Text quoted = L"\"";
  std::size_t backslashes = 0;
  for (const wchar_t unit : argument) {
    if (unit == L'"') quoted.append(backslashes, L'\\').append(1, quoteEscape);
    backslashes = unit == L'\\' ? backslashes + 1 : 0;
    quoted += unit;
  }
  return quoted.append(backslashes, L'\\').append(1, L'"');
}

// Cygwin's and MSYS's runtimes read single quotes too, and expand the wildcards of an unquoted argument, so
// such an argument is quoted. cmd.exe is the exception, because quotes change what its commands do: `start`
// takes a quoted URL for a window title. There the quotes stay only if they keep an operator from being run.
Text quoteForProgram(const Text& argument, bool forCmd) {
  const auto hasAny = [&](const wchar_t* units) { return argument.find_first_of(units) != Text::npos; };
  const bool needsQuotes =
      argument.empty() || hasAny(L" \t\r\n\v\"") || (hasAny(L"'*?[{") && (!forCmd || hasAny(L"&|<>^()")));
  return needsQuotes ? inQuotes(argument, L'\\') : argument;
}

// The program's name is parsed by another rule, which has quotes and no escapes.
Text quoteName(const Text& name, bool verbatim) {
  if (name.find(L'"') != Text::npos) {
    if (verbatim) return name;
    throw refusal("EINVAL", "exec", "Windows cannot pass an argv0 that contains a double quote");
  }
  return name.empty() || name.find_first_of(L" \t") != Text::npos ? L'"' + name + L'"' : name;
}

// A quote is doubled, since cmd.exe knows no \" and would take the text after it for syntax. The quotes stay
// on in %1 and %*, so the text is still safe when the script parses it again.
Text quoteForBatch(const Text& argument) {
  const auto harmless = [](wchar_t unit) {
    return (unit >= L'a' && unit <= L'z') || (unit >= L'A' && unit <= L'Z') ||
           (unit >= L'0' && unit <= L'9') || std::wstring_view(L"#$+-./:@\\_").find(unit) != Text::npos;
  };
  // A script that writes "%1" would turn a final backslash into an escape.
  const bool plain =
      !argument.empty() && !argument.ends_with(L'\\') && std::ranges::all_of(argument, harmless);
  return plain ? argument : inQuotes(argument, L'"');
}

Text hidePercentSigns(const Text& text, Variables& variables) {
  if (text.find(L'%') == Text::npos) return text;
  variables.set(Text(kPercentVariable), L"%");
  Text hidden;
  for (const wchar_t unit : text) {
    hidden += unit;
    if (unit == L'%') hidden.append(kPercentVariable).append(1, L'%');
  }
  return hidden;
}

void checkLength(const Text& line, std::size_t longest, const char* whose) {
  if (line.size() <= longest) return;
  throw refusal("E2BIG", "exec",
                "the command line is too long: it has " + std::to_string(line.size()) + " characters, and " +
                    whose + " allows " + std::to_string(longest));
}

CommandLine throughCmd(const Text& script, const std::vector<Text>& argv, bool verbatim,
                       Variables& variables) {
  const Text cmd = systemDirectory() + L"\\cmd.exe";
  // The switches skip AutoRun commands, enable extensions, keep "!" as text, and strip only the outer quotes.
  Text line = quoteName(cmd, false) + L" /d /e:on /v:off /s /c \"\"";
  line.append(hidePercentSigns(plainForm(script), variables)).append(1, L'"');
  for (std::size_t i = 1; i < argv.size(); ++i) {
    // Ctrl-Z is a line break too, to cmd.exe's parser.
    if (argv[i].find_first_of(L"\r\n\x1a") != Text::npos) {
      throw refusal("EINVAL", "exec",
                    "argument " + std::to_string(i) +
                        " contains a line break (CR, LF or Ctrl-Z), which cannot be passed to a batch file",
                    script);
    }
    line.append(1, L' ').append(verbatim ? argv[i] : hidePercentSigns(quoteForBatch(argv[i]), variables));
  }
  line += L'"';
  checkLength(line, kLongestBatchLine, "cmd.exe");
  return {cmd, line};
}

}  // namespace

CommandLine buildCommandLine(const Text& program, const std::vector<Text>& argv, bool verbatim,
                             Variables& variables) {
  if (isBatchFile(program)) return throughCmd(program, argv, verbatim, variables);
  const bool forCmd = isCmd(program);
  Text line = quoteName(argv[0], verbatim);
  for (std::size_t i = 1; i < argv.size(); ++i)
    line.append(1, L' ').append(verbatim ? argv[i] : quoteForProgram(argv[i], forCmd));
  checkLength(line, kLongestLine, "Windows");
  return {longForm(program), line};
}

}  // namespace procward
