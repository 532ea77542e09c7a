fn main() {
    metavar_cli::cargo::build("mix.toml");
}
