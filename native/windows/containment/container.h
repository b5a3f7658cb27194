#pragma once

#include <mutex>

#include "core/container.h"
#include "windows/containment/job_object.h"

namespace procward {

// A group: one job that nothing can break away from.
class JobContainer final : public Container {
 public:
  explicit JobContainer(const ContainerSpec& spec);

  // The jobs that a new member starts in, outermost first.
  [[nodiscard]] std::vector<HANDLE> jobsFor(bool dieWithParent) const;

  // Marks a call of CreateProcessW as under way, for as long as it lives.
  class Admission {
   public:
    explicit Admission(JobContainer& container);
    Admission(const Admission&) = delete;
    Admission& operator=(const Admission&) = delete;
    ~Admission();

   private:
    JobContainer& container_;
  };

  Delivery signal(int signal) override;
  bool empty() override { return all_.empty(); }
  [[nodiscard]] const char* containment() const override { return "job"; }
  std::vector<int> pids() override;
  Usage usage() override;
  bool tidy() override { return false; }

 private:
  void limitMemoryAndProcesses(const ContainerSpec& spec);
  void limitCpu(double cores);

  std::mutex mutex_;
  unsigned admissions_ = 0;
  JobObject all_{0};
  // Nested in the other. We hold its only handle, so the system kills its processes when we end.
  JobObject tied_{JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE};
};

}  // namespace procward
