fn main() -> std::process::ExitCode {
    roadcast::cli::main(&roadcast::routing::Registry::builtin())
}
