//! The `lodestar` program.

fn main() -> std::process::ExitCode {
    lodestar::run_command_line()
}
