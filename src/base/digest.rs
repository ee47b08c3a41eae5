//! Short names for content: the keys of caches, and the inputs of a sweep's runs.

use super::bad_input;
use sha2::{Digest, Sha256};
use std::io::{BufRead, BufReader};
use std::path::Path;

/// The first `bytes` of the SHA-256 of `text`, in hexadecimal.
pub(crate) fn of_text(text: &(impl AsRef<[u8]> + ?Sized), bytes: usize) -> String {
    hexadecimal(Sha256::new_with_prefix(text), bytes)
}

/// The same for `prefix` followed by a file's content.
pub(crate) fn of_file(prefix: &str, path: &Path, bytes: usize) -> anyhow::Result<String> {
    let unreadable = |error| bad_input!("cannot read {}: {error}", path.display());
    let mut reader =
        BufReader::with_capacity(1 << 16, std::fs::File::open(path).map_err(unreadable)?);
    let mut hasher = Sha256::new_with_prefix(prefix);
    while let chunk @ [_, ..] = reader.fill_buf().map_err(unreadable)? {
        crate::base::interrupt::check()?;
        let length = chunk.len();
        hasher.update(chunk);
        reader.consume(length);
    }
    Ok(hexadecimal(hasher, bytes))
}

fn hexadecimal(hasher: Sha256, bytes: usize) -> String {
    hasher.finalize()[..bytes].iter().map(|byte| format!("{byte:02x}")).collect()
}
