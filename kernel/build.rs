//! Lists the library's source and the notebooks, so that the binary carries them.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn files_under(path: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    if path.is_dir() {
        for entry in fs::read_dir(path)? {
            let entry = entry?;
            if !entry.file_name().to_string_lossy().starts_with('.') {
                files_under(&entry.path(), found)?;
            }
        }
    } else if path
        .extension()
        .is_some_and(|end| ["rs", "js", "toml", "lock", "ipynb"].iter().any(|known| end == *known))
    {
        found.push(path.to_owned());
    }
    Ok(())
}

/// A constant that pairs each file's path below `root` with its text.
fn table(name: &str, root: &Path, parts: &[&str]) -> io::Result<String> {
    let mut files = Vec::new();
    for part in parts {
        println!("cargo::rerun-if-changed={}", root.join(part).display());
        files_under(&root.join(part), &mut files)?;
    }
    files.sort();
    let entry = |path: &PathBuf| {
        let relative = path.strip_prefix(root).unwrap_or(path).to_string_lossy().replace('\\', "/");
        format!("({relative:?}, include_str!({path:?})),\n")
    };
    Ok(format!(
        "pub const {name}: &[(&str, &str)] = &[\n{}];\n",
        files.iter().map(entry).collect::<String>()
    ))
}

fn main() -> io::Result<()> {
    let [root, out] = ["DEP_LOTKA_ROOT", "OUT_DIR"]
        .map(|name| PathBuf::from(env::var_os(name).unwrap_or_default()));
    let library = table("LIBRARY", &root, &["Cargo.toml", "Cargo.lock", "src"])?;
    let notebooks = table("NOTEBOOKS", &root.join("notebooks"), &[""])?;
    fs::write(out.join("bundled.rs"), library + &notebooks)
}
