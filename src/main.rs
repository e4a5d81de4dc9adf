//! The `lodestar` program.

fn main() -> std::process::ExitCode {
    // Mesa's device-selection layer looks for a Wayland session, and prints "error:" where there
    // can be none.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    lodestar::run_command_line()
}
