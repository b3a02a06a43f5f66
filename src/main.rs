//! The `dpolar` command.

fn main() -> std::process::ExitCode {
    dpolar::main(std::env::args_os()).into()
}
