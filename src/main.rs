//! The `dpolar` command.

fn main() -> std::process::ExitCode {
    dpolar::restart_with_one_heap();
    dpolar::main(std::env::args_os()).into()
}
