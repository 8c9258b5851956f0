//! Names of nodes, sites, titles and blocks.

use std::fmt;

/// A node of a run. Nodes are numbered from 0, in the order in which they were given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    /// The node's position in a list of all nodes.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// For an id that a part has named, which must be that of one of the first `count` nodes.
    #[inline]
    pub(crate) fn assert_among(self, count: u32) {
        assert!(self.0 < count, "it named peer {self}, which does not exist");
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One incarnation of a node. A node that rejoins has a new address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    /// Which node it is.
    pub node: NodeId,
    pub(crate) incarnation: u32,
}

impl Address {
    const ANY: u32 = 0;

    /// The address of a node that is known only by its number: any incarnation answers.
    pub fn well_known(node: NodeId) -> Self {
        Self { node, incarnation: Self::ANY }
    }

    /// Whether a message addressed to one incarnation is meant for the `current` one.
    pub(crate) fn reaches(addressed: u32, current: u32) -> bool {
        addressed == Self::ANY || addressed == current
    }
}

/// A site: a network of peers behind one shared link. Sites are numbered from 0, in the scenario's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SiteId(pub u32);

impl SiteId {
    /// The site's position in a list of all sites.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A title of the catalog, numbered from 0. With a ladder, each rendition has an id of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TitleId(pub u32);

impl TitleId {
    /// The title's position in the catalog.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The title's block number `index`, from 0.
    pub fn block(self, index: u32) -> BlockId {
        BlockId { title: self, index }
    }
}

/// One block of one title.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId {
    /// The title that the block is part of.
    pub title: TitleId,
    /// The block's position in the title, from 0.
    pub index: u32,
}
