//! Why a run gave no results.

use std::io;
use std::path::PathBuf;

use crate::model::{InputError, NodeId, Time};
use crate::runtime::{Failure, TIMER_LOOP, in_part};
use crate::scenario::ScenarioConfig;

/// Why a run could not be made, finished or saved.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The scenario or an option cannot be used.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A node panicked.
    #[error("{node} panicked{} at {} of emulated time: {message}", in_part(part.as_deref()), time.clock())]
    #[non_exhaustive]
    Panic {
        /// Which node, such as "peer 17".
        node: String,
        /// The emulated time.
        time: Time,
        /// What the panic said.
        message: String,
        /// The part of the node that was running, if that is known.
        part: Option<String>,
    },
    /// The run's own checks failed, so its results cannot be trusted.
    #[error(
        "the run's books do not balance: {0}. This is a bug in swarmlab: please report it with the scenario"
    )]
    Books(String),
    /// A file could not be written.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file or its folder.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The runtime could not go on.
    #[error(transparent)]
    Runtime(#[from] Failure),
    /// A node's timers kept setting further timers, while emulated time hardly passed.
    #[error("{node} is in a loop at {} of emulated time: {TIMER_LOOP}", time.clock())]
    #[non_exhaustive]
    Loop {
        /// Which node, such as "peer 17".
        node: String,
        /// The emulated time.
        time: Time,
    },
}

impl Error {
    pub(crate) fn writing(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |source| Self::Write { path: path.into(), source }
    }

    pub(super) fn of_node(failure: Failure, config: &ScenarioConfig) -> Self {
        let name = |node: NodeId| {
            if let Some(group) = config.group_of(node) {
                return format!("peer {node} of group `{}`", group.name);
            }
            if let Some(edge) = config.nodes.edge_at(node) {
                return format!("the edge `{}`", config.edges[edge].name);
            }
            match config.server_name(node) {
                Some(name) => format!("the {name}"),
                None => format!("node {node}"),
            }
        };
        match failure {
            Failure::Panic { node, time, message, part } => {
                Self::Panic { node: name(node), time, message, part }
            }
            Failure::Loop { node, time } => Self::Loop { node: name(node), time },
            other => other.into(),
        }
    }
}
