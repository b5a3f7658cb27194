#include "windows/containment/container.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "windows/containment/signals.h"
#include "windows/system/errors.h"

namespace procward {
namespace {

// JOBOBJECT_CPU_RATE_CONTROL_INFORMATION, which MinGW's headers lack in part.
struct CpuRateControl {
  DWORD flags;
  DWORD rate;  // Of the whole machine, in hundredths of a percent.
};
constexpr auto kCpuRateControl = static_cast<JOBOBJECTINFOCLASS>(15);
constexpr DWORD kEnableHardCap = 0x1 | 0x4;

}  // namespace

JobContainer::JobContainer(const ContainerSpec& spec) {
  if (spec.memoryBytes || spec.processes) limitMemoryAndProcesses(spec);
  if (spec.cpu) limitCpu(*spec.cpu);
}

void JobContainer::limitMemoryAndProcesses(const ContainerSpec& spec) {
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits{};
  DWORD& flags = limits.BasicLimitInformation.LimitFlags;
  if (spec.memoryBytes) {
    flags |= JOB_OBJECT_LIMIT_JOB_MEMORY;
    limits.JobMemoryLimit = static_cast<SIZE_T>(std::min<std::uint64_t>(*spec.memoryBytes, SIZE_MAX));
  }
  if (spec.processes) {
    flags |= JOB_OBJECT_LIMIT_ACTIVE_PROCESS;
    limits.BasicLimitInformation.ActiveProcessLimit = *spec.processes;
  }
  if (!SetInformationJobObject(all_.handle(), JobObjectExtendedLimitInformation, &limits, sizeof limits))
    throwLastError("SetInformationJobObject", "group");
  // Wine accepts limits that it does not keep.
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION kept{};
  if (!QueryInformationJobObject(all_.handle(), JobObjectExtendedLimitInformation, &kept, sizeof kept,
                                 nullptr))
    throwLastError("QueryInformationJobObject", "group");
  if (spec.memoryBytes && kept.JobMemoryLimit == 0)
    throw unsupported("group", "this system's job objects do not enforce limits.memoryBytes");
  if (spec.processes && kept.BasicLimitInformation.ActiveProcessLimit == 0)
    throw unsupported("group", "this system's job objects do not enforce limits.processes");
}

void JobContainer::limitCpu(double cores) {
  constexpr double kWholeMachine = 10'000;
  const double share = cores / std::max<DWORD>(GetActiveProcessorCount(ALL_PROCESSOR_GROUPS), 1);
  CpuRateControl control{
      kEnableHardCap, static_cast<DWORD>(std::clamp(std::round(share * kWholeMachine), 1.0, kWholeMachine))};
  // Remote Desktop's fair-share scheduling rules this out.
  if (!SetInformationJobObject(all_.handle(), kCpuRateControl, &control, sizeof control)) {
    const DWORD number = GetLastError();
    throw SystemError{"ENOTSUP",
                      static_cast<int>(number),
                      "SetInformationJobObject",
                      "group",
                      {},
                      "this system's job objects do not enforce limits.cpu"};
  }
}

std::vector<HANDLE> JobContainer::jobsFor(bool dieWithParent) const {
  if (dieWithParent) return {all_.handle(), tied_.handle()};
  return {all_.handle()};
}

JobContainer::Admission::Admission(JobContainer& container) : container_(container) {
  const std::lock_guard lock(container_.mutex_);
  ++container_.admissions_;
}

JobContainer::Admission::~Admission() {
  const std::lock_guard lock(container_.mutex_);
  --container_.admissions_;
}

// A launch fails if its job is being terminated, or if its process is killed half made. So while one is under
// way, the others are signalled one by one; the engine signals the newcomer once it has started.
Delivery JobContainer::signal(int signal) {
  const std::lock_guard lock(mutex_);
  if (admissions_ == 0) return all_.signal(signal);
  const auto started = [this] {
    ProcessRefs members = all_.members();
    std::erase_if(members, [](const auto& process) { return process->isBeingLaunched(); });
    return members;
  };
  return signalGrowingSet(started, signal);
}

std::vector<int> JobContainer::pids() {
  std::vector<int> pids;
  for (const DWORD pid : all_.pids()) pids.push_back(static_cast<int>(pid));
  std::ranges::sort(pids);
  return pids;
}

Usage JobContainer::usage() {
  Usage usage = all_.totals();
  for (const auto& process : all_.members()) {
    const Usage own = process->usage();
    usage.rssBytes += own.rssBytes;
    usage.maxRssBytes += own.maxRssBytes;
  }
  // Windows kills nothing at the memory limit, where an allocation fails instead. So there is only a peak.
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits{};
  if (QueryInformationJobObject(all_.handle(), JobObjectExtendedLimitInformation, &limits, sizeof limits,
                                nullptr) &&
      (limits.BasicLimitInformation.LimitFlags & JOB_OBJECT_LIMIT_JOB_MEMORY) != 0)
    usage.peakMemoryBytes = static_cast<double>(limits.PeakJobMemoryUsed);
  return usage;
}

std::shared_ptr<Container> createContainer(const ContainerSpec& spec) {
  if (!spec.containment.empty() && spec.containment != "job")
    throw unsupported("group", "Windows has job objects, and no containment '" + spec.containment + "'");
  return std::make_shared<JobContainer>(spec);
}

}  // namespace procward
