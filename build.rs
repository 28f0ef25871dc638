//! Tells the kernel's build where this package lies, since the `lotka` command carries its source.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::metadata=root={}", env!("CARGO_MANIFEST_DIR"));
}
