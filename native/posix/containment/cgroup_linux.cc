#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <exception>
#include <mutex>
#include <unordered_set>
#include <utility>

#include "posix/containment/cgroup_node_linux.h"
#include "posix/containment/container.h"
#include "posix/containment/signals.h"
#include "posix/io/files.h"
#include "posix/system/errors.h"
#include "posix/waiting/process_ref.h"

namespace procward {
namespace {

class Cgroup final : public PosixContainer {
 public:
  explicit Cgroup(std::unique_ptr<CgroupNode> node) : node_(std::move(node)) {}

  [[nodiscard]] const char* containment() const override { return "cgroup"; }

  void planEntry(ExecPlan& plan, bool bound) override {
    if (bound) GuardianSlot::summon();
    plan.cgroup = node_->entrance(bound);
    plan.cgroupWasKilled = killed_;
  }

  void admit(const std::shared_ptr<ChildProcess>& child) override {
    const std::lock_guard lock(membersMutex_);
    members_.push_back(child);
  }

  bool tidy() override {
    const std::lock_guard lock(membersMutex_);
    std::erase_if(members_, [](const auto& member) { return member->status().has_value(); });
    return false;
  }

  bool empty() override { return !node_->populated(); }
  std::vector<int> pids() override { return node_->pids(); }

  Usage usage() override {
    Usage usage = totalUsage(pids());
    const std::string times = node_->read("cpu.stat");
    usage.userMs = labelledNumber(times, "user_usec") / 1e3;
    usage.systemMs = labelledNumber(times, "system_usec") / 1e3;
    return usage;
  }

  Delivery signal(int signal) override {
    const std::lock_guard lock(signalMutex_);
    const auto strays = findStrays();
    bool sent = node_->populated() && signalInside(signal);
    for (const auto& stray : strays) sent = stray->tree()->signal(signal) == Delivery::Sent || sent;
    return sent ? Delivery::Sent : Delivery::Gone;
  }

 private:
  using Members = std::vector<std::shared_ptr<ChildProcess>>;

  Members members() {
    const std::lock_guard lock(membersMutex_);
    return members_;
  }

  // A member can move to another cgroup, as `systemd-run --scope` does. It is still our child.
  Members findStrays() {
    Members strays = members();
    const auto inside = strays.empty() ? std::vector<int>() : pids();
    std::erase_if(strays, [&](const auto& member) {
      return std::ranges::binary_search(inside, member->pid()) || !member->running();
    });
    return strays;
  }

  bool signalInside(int signal) {
    const int number = toSystemSignal(signal);
    if (number == SIGKILL) {
      killed_ = true;
      const bool killed = node_->write("cgroup.kill", "1");
      // The kernel sends that to each main thread, and so misses a process whose main thread has ended.
      try {
        return signalAll(signal) || killed;
      } catch (const SystemError& error) {
        // The cgroup's owner may kill what it may not signal.
        if (!killed || error.number != EPERM) throw;
        return true;
      }
    }
    if (number == 0 || number == SIGCONT) return signalAll(signal);
    // All have the signal before any can fork, or see another die of it.
    const FrozenCgroup frozen(*node_);
    return signalAll(signal);
  }

  // One that was forking may have left a child. Going round again is only right for signals that get no
  // answer: what a process starts in answer to any other is part of that answer.
  bool signalAll(int signal) {
    constexpr int kMostRounds = 64;
    const int rounds = toSystemSignal(signal) == SIGSTOP || signal == kKill ? kMostRounds : 1;
    std::unordered_set<pid_t> seen;
    bool sent = false;
    for (int round = 0; round < rounds && signalNewcomers(signal, seen); ++round) sent = true;
    return sent;
  }

  // Until its exec a child has the name of the thread that waits for it, and pausing it would hang the
  // launch. The group passes the signal on once it is admitted.
  bool isLaunching(const ProcessRef& process) {
    if (process.info().parent != getpid()) return false;
    if (readFile(AT_FDCWD, "/proc/" + std::to_string(process.pid()) + "/comm") != "procward-launch\n")
      return false;
    return std::ranges::none_of(members(),
                                [&](const auto& member) { return member->pid() == process.pid(); });
  }

  // A listed id may be a stranger's by the time that we hold its process, so only those that are still listed
  // afterwards are signalled. In batches, to spare descriptors.
  bool signalNewcomers(int signal, std::unordered_set<pid_t>& seen) {
    constexpr std::size_t kBatch = 128;
    auto fresh = pids();
    std::erase_if(fresh, [&](pid_t pid) { return !seen.insert(pid).second; });
    bool sent = false;
    std::exception_ptr refusal;
    for (std::size_t start = 0; start < fresh.size(); start += kBatch) {
      std::vector<ProcessRef> held;
      for (std::size_t i = start; i < std::min(start + kBatch, fresh.size()); ++i) {
        auto process = ProcessRef::open(fresh[i], true);
        if (process && !isLaunching(*process)) held.push_back(std::move(*process));
      }
      const auto inside = pids();
      for (const ProcessRef& process : held) {
        try {
          if (std::ranges::binary_search(inside, process.pid()) && process.signal(signal) == Delivery::Sent)
            sent = true;
        } catch (const SystemError& error) {
          if (error.number != EPERM) throw;
          refusal = std::current_exception();
        }
      }
    }
    if (!sent && refusal) std::rethrow_exception(refusal);
    return sent;
  }

  std::unique_ptr<CgroupNode> node_;
  std::atomic<bool> killed_ = false;
  std::mutex signalMutex_;  // One signal's thaw must not end another's freeze.
  std::mutex membersMutex_;
  Members members_;
};

void limit(const CgroupHome& home, const CgroupNode& node, const char* controller, const std::string& value) {
  if (!home.offers(controller)) {
    throw unsupported("cgroup", std::string("the ") + controller + " controller is not enabled in " +
                                    home.path + "/cgroup.subtree_control");
  }
  const std::string file = std::string(controller) + ".max";
  if (!node.write(file.c_str(), value)) throwErrno("write", "cgroup", file.c_str());
}

}  // namespace

std::shared_ptr<PosixContainer> createCgroup(const ContainerSpec& spec, std::string& whyNot) {
  const auto home = findCgroupHome(whyNot);
  if (!home) return nullptr;
  try {
    GuardianSlot::summon();
  } catch (const SystemError&) {  // An error only for a member that is bound.
  }
  auto node = CgroupNode::create(*home);
  if (!node) {
    const SystemError error = systemError(errno, "mkdir", "cgroup");
    whyNot = "no cgroup can be made in " + home->path + ": " + error.reason;
    return nullptr;
  }
  if (spec.memoryBytes) limit(*home, *node, "memory", std::to_string(*spec.memoryBytes));
  if (spec.processes) limit(*home, *node, "pids", std::to_string(*spec.processes));
  constexpr long long kPeriodUs = 100'000;
  if (spec.cpu) {
    limit(*home, *node, "cpu",
          std::to_string(std::llround(*spec.cpu * kPeriodUs)) + " " + std::to_string(kPeriodUs));
  }
  return std::make_shared<Cgroup>(std::move(node));
}

}  // namespace procward
