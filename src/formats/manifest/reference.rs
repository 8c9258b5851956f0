//! Relative references, which lead to local files. Nothing here opens a URL.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

/// Whether a reference names a server, or a path from a server's root.
pub fn is_remote(reference: &str) -> bool {
    let first_step = reference.split(['/', '?', '#']).next().unwrap_or_default();
    reference.starts_with(['/', '\\']) || first_step.contains(':')
}

/// The regular file that a reference names, if it is there. A query, such as a CDN's token, is no
/// part of its name.
pub fn local_file(folder: &Path, reference: &str) -> Option<PathBuf> {
    let name = reference.split(['?', '#']).next().unwrap_or_default();
    let decoded = percent_decode_str(name).decode_utf8_lossy();
    let names = [&*decoded, name].into_iter().filter(|name| !is_remote(name));
    names.map(|name| folder.join(name)).find(|path| path.is_file())
}

/// The bytes of that file. An empty one stands in for a segment, and tells nothing.
pub fn local_size(folder: &Path, reference: &str) -> Option<u64> {
    let size = local_file(folder, reference)?.metadata().ok()?.len();
    (size > 0).then_some(size)
}

/// A reference as seen from `base`, which is itself a reference.
pub fn join(base: &str, reference: &str) -> String {
    if is_remote(reference) {
        return reference.to_owned();
    }
    let base = base.split(['?', '#']).next().unwrap_or_default();
    match base.rfind('/') {
        _ if reference.is_empty() => base.to_owned(),
        Some(slash) => format!("{}{reference}", &base[..=slash]),
        None => reference.to_owned(),
    }
}
