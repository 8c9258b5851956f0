//! The text of one file of a manifest, and errors that point into it.

use std::path::{Path, PathBuf};

use crate::formats::lines::LineReader;
use crate::formats::unpack::FileLimit;
use crate::model::InputError;

pub const LIMIT: FileLimit = FileLimit { bytes: 16_000_000, lines: u64::MAX };

pub struct ManifestText {
    pub path: PathBuf,
    /// With `\n` line ends, and no byte-order mark.
    pub text: String,
}

impl ManifestText {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let text = LineReader::open(path, LIMIT, LIMIT.bytes as usize)?.rest()?;
        Ok(Self { path: path.to_owned(), text })
    }

    /// Where its relative references begin.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// A fault of the file as a whole.
    pub fn error(&self, message: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError::new(message, remedy).in_source(self.path.display())
    }

    /// A fault at a byte of the text.
    pub fn error_at(
        &self,
        offset: usize,
        message: impl Into<String>,
        remedy: impl Into<String>,
    ) -> InputError {
        self.error(message, remedy).at_offset(&self.text, offset)
    }

    pub fn locate(&self, offset: usize, error: InputError) -> InputError {
        error.in_source(self.path.display()).at_offset(&self.text, offset)
    }
}
