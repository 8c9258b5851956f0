//! A folder of results.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use tempfile::TempPath;

use super::{Error, Results};
use crate::metrics::{EdgeRow, PeerRow, SiteRow, TitleRow};
use crate::model::InputError;

/// The summary is last, so that a folder that has one has everything.
const FILES: [&str; 8] = [
    "scenario.toml",
    "timeline.csv",
    "rungs.csv",
    "startup.csv",
    "titles.csv",
    "peers.csv",
    "cost.json",
    "summary.json",
];

/// Only a run with edges has it.
pub const EDGE_TIMELINE: &str = "edge_timeline.csv";
/// Only a run with sites has it.
pub const SITE_TIMELINE: &str = "site_timeline.csv";

const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

impl Results {
    /// Writes the result files into a folder, each whole or not at all.
    ///
    /// # Errors
    /// If the folder holds results already and `replace` is false, or a file cannot be written.
    pub fn save(&self, folder: impl AsRef<Path>, replace: bool) -> Result<(), Error> {
        Folder::prepare(folder.as_ref(), replace)?.save(self)
    }
}

/// A folder that results may be written to.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    replace: bool,
}

impl Folder {
    /// Makes the folder, and finds out before a long run whether its results could be saved.
    pub fn prepare(path: &Path, replace: bool) -> Result<Self, InputError> {
        let folder = Self { path: path.to_owned(), replace };
        folder.check_vacant()?;
        fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path)).map_err(|error| {
            InputError::new(
                format!("cannot write to {}: {error}", path.display()),
                "give `--out` a folder that you may write to",
            )
        })?;
        Ok(folder)
    }

    fn check_vacant(&self) -> Result<(), InputError> {
        match FILES
            .iter()
            .rev()
            .chain(&[EDGE_TIMELINE, SITE_TIMELINE])
            .find(|name| !self.replace && self.path.join(name).exists())
        {
            None => Ok(()),
            Some(name) => Err(InputError::new(
                format!("{} holds earlier results ({name})", self.path.display()),
                "choose another folder, or add `--force` to replace them",
            )),
        }
    }

    fn draft_if_any(
        &self,
        rows: impl ExactSizeIterator<Item = impl Serialize>,
    ) -> Result<Option<TempPath>, Error> {
        let written = (rows.len() > 0).then(|| draft(&self.path, |out| write_csv(out, rows)));
        written.transpose().map_err(Error::writing(&self.path))
    }

    /// Writes every file under another name first, so that a full disk leaves earlier results whole.
    pub fn save(&self, results: &Results) -> Result<(), Error> {
        let titles =
            results.titles().iter().map(|row| TitleRow { title: as_text(&row.title), ..row.clone() });
        let peers = results.peers().iter().map(|row| PeerRow { group: as_text(&row.group), ..row.clone() });
        let drafts = [
            draft(&self.path, |out| out.write_all(results.scenario_toml.as_bytes())),
            draft(&self.path, |out| write_csv(out, results.timeline())),
            draft(&self.path, |out| write_csv(out, results.rungs())),
            draft(&self.path, |out| write_csv(out, &results.startup)),
            draft(&self.path, |out| write_csv(out, titles)),
            draft(&self.path, |out| write_csv(out, peers)),
            draft(&self.path, |out| write_json(out, results.cost())),
            draft(&self.path, |out| write_json(out, results.summary())),
        ];
        let drafts =
            drafts.into_iter().collect::<io::Result<Vec<_>>>().map_err(Error::writing(&self.path))?;
        let edges =
            results.edge_timeline().iter().map(|row| EdgeRow { edge: as_text(&row.edge), ..row.clone() });
        let sites =
            results.site_timeline().iter().map(|row| SiteRow { site: as_text(&row.site), ..row.clone() });
        let optional =
            [(EDGE_TIMELINE, self.draft_if_any(edges)?), (SITE_TIMELINE, self.draft_if_any(sites)?)];
        // Another run may have finished into this folder meanwhile.
        self.check_vacant()?;
        for (name, draft) in optional {
            let path = self.path.join(name);
            match draft {
                Some(draft) => draft.persist(&path).map_err(|failure| Error::writing(path)(failure.error))?,
                None if self.replace => _ = fs::remove_file(path),
                None => {}
            }
        }
        for (draft, path) in drafts.into_iter().zip(FILES.map(|name| self.path.join(name))) {
            draft.persist(&path).map_err(|failure| Error::writing(path)(failure.error))?;
        }
        Ok(())
    }
}

/// Writes a hidden file in `folder`, which is removed unless it is given its real name with `persist`.
pub fn draft(folder: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<TempPath> {
    let (file, path) = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?.into_parts();
    let mut out = BufWriter::new(file);
    write(&mut out)?;
    out.into_inner()?.sync_all()?;
    Ok(path)
}

pub fn write_json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

fn write_csv(out: &mut dyn Write, rows: impl IntoIterator<Item = impl Serialize>) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    for row in rows {
        writer.serialize(row)?;
    }
    writer.flush()
}

/// A user's text as a CSV cell that no spreadsheet takes for a formula.
pub fn as_text(cell: &str) -> String {
    let guard = if cell.starts_with(FORMULA_STARTS) { "'" } else { "" };
    format!("{guard}{cell}")
}

/// The text that [`as_text`] made a cell of.
pub fn from_text(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| text.starts_with(FORMULA_STARTS)).unwrap_or(cell)
}
