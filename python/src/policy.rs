//! A cache policy that is a Python class.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use swarmlab::plugin::{BlockId, Entry, Policy, PolicyContext, Size, Supply, TitleId, Use};

use crate::hooks::PartInstance;

/// A segment of a title. Blocks can be compared, sorted, and used as keys.
#[pyclass(frozen, eq, ord, hash, get_all, from_py_object, module = "swarmlab")]
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Block {
    /// The number of its title. Each rendition of a ladder is a title of its own.
    title: u32,
    /// Its position in the title, from 0.
    index: u32,
}

#[pymethods]
impl Block {
    #[new]
    fn new(title: u32, index: u32) -> Self {
        Self { title, index }
    }

    fn __repr__(&self) -> String {
        format!("Block(title={}, index={})", self.title, self.index)
    }
}

impl From<BlockId> for Block {
    fn from(block: BlockId) -> Self {
        Self { title: block.title.0, index: block.index }
    }
}

pub struct PythonPolicy(pub PartInstance);

impl PythonPolicy {
    fn tell<A>(&mut self, hook: &str, arguments: A, cx: &mut PolicyContext<'_>)
    where
        A: for<'py> pyo3::call::PyCallArgs<'py>,
    {
        self.0.call(hook, Some(cx), |method| method.call1(arguments).map(drop));
    }
}

impl Policy for PythonPolicy {
    fn victim(&mut self, incoming: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        let store = cx.store();
        self.0.call("victim", Some(cx), |method| {
            let answer = method.call1((Block::from(incoming),))?;
            let Ok(victim) = answer.extract::<Option<Block>>() else {
                return Err(PyTypeError::new_err(format!(
                    "`victim` must return a Block or None, not {answer:?}"
                )));
            };
            match victim.map(|block| TitleId(block.title).block(block.index)) {
                Some(block) if !store.contains(block) => Err(PyValueError::new_err(format!(
                    "`victim` returned {answer:?}, which is not cached; forget a block in `removed`"
                ))),
                victim => Ok(victim),
            }
        })?
    }

    fn admit(&mut self, block: BlockId, size: Size, cx: &mut PolicyContext<'_>) -> bool {
        let arguments = (Block::from(block), size.bytes());
        self.0.call("admit", Some(cx), |method| method.call1(arguments)?.is_truthy()).unwrap_or(true)
    }

    fn inserted(&mut self, entry: Entry, cx: &mut PolicyContext<'_>) {
        self.tell("inserted", (Block::from(entry.block), entry.size.bytes()), cx);
    }

    fn used(&mut self, entry: Entry, _: Use, cx: &mut PolicyContext<'_>) {
        self.tell("used", (Block::from(entry.block),), cx);
    }

    fn removed(&mut self, entry: Entry, cx: &mut PolicyContext<'_>) {
        self.tell("removed", (Block::from(entry.block),), cx);
    }

    fn view_began(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {
        self.tell("view_began", (title.0,), cx);
    }

    fn view_ended(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {
        self.tell("view_ended", (title.0,), cx);
    }

    fn demand(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {
        self.tell("demand", (title.0,), cx);
    }

    fn supply(&mut self, supply: &Supply<'_>, cx: &mut PolicyContext<'_>) {
        self.0.call("supply", Some(cx), |method| {
            method.call1((supply.holder.0, supply.title.0, Vec::from_iter(supply.blocks.iter()))).map(drop)
        });
    }
}
