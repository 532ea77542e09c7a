fn main() -> Result<(), metavar_cli::Error> {
    metavar_cli::cargo::build("mix.toml")
}
