//! What the process has used of the machine.

use cpu_time::ThreadTime;

/// The processor time of this thread and of the solver's pool. It leaves out a driver's threads, and all waiting.
pub fn host_seconds() -> f64 {
    let own = || ThreadTime::try_now().map_or(f64::NAN, |time| time.as_duration().as_secs_f64());
    own() + rayon::broadcast(|_| own()).iter().sum::<f64>()
}

/// The process's largest resident size in KiB, where the system tells it.
pub fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}

pub fn forget_peak_memory() {
    if cfg!(target_os = "linux") {
        _ = std::fs::write("/proc/self/clear_refs", "5");
    }
}
