//! Tells the kernel's build where this package lies, since the `lotka` command carries its source.

fn main() {
    let root = std::env::var("CARGO_MANIFEST_DIR").unwrap_or_default();
    // The whole path makes cargo ask again when another checkout shares the target folder.
    println!("cargo::rerun-if-changed={root}/build.rs");
    println!("cargo::metadata=root={root}");
}
