//! The `swarmlab` program.

fn main() -> std::process::ExitCode {
    swarmlab::cli::main(swarmlab::Policies::default())
}
