//! Reading text as editors save it, and writing files so that a failure loses nothing.

use crate::{Error, Result};
use std::io::{Read, Write};
use std::path::Path;

/// Reads UTF-8, UTF-16 or a Windows code page.
pub(crate) fn read_text(path: &Path, most_bytes: u64) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(most_bytes + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::file(path, cause))?;
    if bytes.len() as u64 > most_bytes {
        return Err(Error::file(
            path,
            format!("the file is over the limit of {} MB", most_bytes / 1_000_000),
        ));
    }
    decode(&bytes).map_err(|fault| Error::file(path, fault))
}

fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    // Without a mark, UTF-16 shows by the zero beside each digit and Latin letter.
    let has_zeros = |side: usize| {
        4 * bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count() > bytes.len()
    };
    let encoding = match encoding_rs::Encoding::for_bom(bytes) {
        _ if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") => {
            return Err("this is a workbook or an archive, not text; save it as CSV");
        }
        Some((marked, _)) => marked,
        None if has_zeros(1) => encoding_rs::UTF_16LE,
        None if has_zeros(0) => encoding_rs::UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        None => {
            let mut detector = chardetng::EncodingDetector::new();
            detector.feed(bytes, true);
            detector.guess(None, false)
        }
    };
    let (text, _, is_damaged) = encoding.decode(bytes);
    let fault = "this is not text in any known encoding; save it as UTF-8 (Unicode)";
    (!is_damaged && !text.contains('\0'))
        .then(|| text.trim_start_matches('\u{feff}').to_owned())
        .ok_or(fault)
}

/// Writes beside the file and then renames, so the old file stays whole until the new one is.
pub(super) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let attempt = || -> std::io::Result<()> {
        let target = std::fs::canonicalize(path).unwrap_or(path.to_owned());
        let folder = target
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let mut file =
            tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
        if let Ok(old) = std::fs::metadata(&target) {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        file.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|cause| Error::file(path, format!("cannot be written: {cause}")))
}
