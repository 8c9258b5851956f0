//! Which shard each node lives in, on the virtual clock.
//!
//! Nodes are dealt out by the *stripe*, which is every 256th node. A shard that has a busy server gets
//! fewer stripes than the others.

use std::cmp::Reverse;
use std::time::Duration;

use crate::model::NodeId;

const STRIPES: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Stripe {
    shard: u16,
    /// How many stripes its shard has before it, and in all.
    rank: u16,
    among: u16,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Dealing {
    shards: usize,
    stripes: [Stripe; STRIPES],
}

impl Dealing {
    pub fn even(shards: usize) -> Self {
        Self::new(shards, std::array::from_fn(|stripe| stripe % shards))
    }

    fn new(shards: usize, owners: [usize; STRIPES]) -> Self {
        let stripe = |stripe: usize| {
            let count =
                |owners_so_far: &[usize]| owners_so_far.iter().filter(|&&it| it == owners[stripe]).count();
            Stripe {
                shard: owners[stripe] as u16,
                rank: count(&owners[..stripe]) as u16,
                among: count(&owners) as u16,
            }
        };
        Self { shards, stripes: std::array::from_fn(stripe) }
    }

    pub fn shards(&self) -> usize {
        self.shards
    }

    #[inline(always)]
    pub fn shard_of(&self, node: NodeId) -> usize {
        self.stripes[node.index() % STRIPES].shard.into()
    }

    /// A node's position among those of its shard, which are in order.
    #[inline(always)]
    pub fn position_of(&self, node: NodeId) -> usize {
        if self.shards == 1 {
            return node.index();
        }
        let Stripe { rank, among, .. } = self.stripes[node.index() % STRIPES];
        node.index() / STRIPES * usize::from(among) + usize::from(rank)
    }

    /// Has the shard that was busy for longest give the idlest as many stripes as would make them even,
    /// unless that is under two. Servers come last of the `nodes`, so the stripes of the last ones stay.
    pub fn evened_out(&self, busy: &[Duration], nodes: u32) -> Option<Self> {
        let mut owners = self.stripes.map(|stripe| usize::from(stripe.shard));
        let count = |shard| owners.iter().filter(|&&owner| owner == shard).count();
        let busiest = (0..self.shards).min_by_key(|&shard| Reverse(busy[shard]))?;
        let idlest = (0..self.shards).min_by_key(|&shard| busy[shard])?;
        let a_stripe = busy[idlest].as_secs_f64() / count(idlest) as f64;
        let surplus = ((busy[busiest] - busy[idlest]).as_secs_f64() / 2.0 / a_stripe) as usize;
        let moved = surplus.min(count(busiest) / 2);
        if moved < 2 {
            return None;
        }
        owners.rotate_left(nodes as usize % STRIPES);
        for owner in owners.iter_mut().filter(|owner| **owner == busiest).take(moved) {
            *owner = idlest;
        }
        owners.rotate_right(nodes as usize % STRIPES);
        Some(Self::new(self.shards, owners))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODES: u32 = 10 * STRIPES as u32 + 3;

    /// Each shard's nodes. It checks that their positions count up from 0.
    fn nodes_by_shard(dealing: &Dealing) -> Vec<Vec<u32>> {
        let mut by_shard = vec![Vec::new(); dealing.shards()];
        for node in (0..NODES).map(NodeId) {
            let nodes = &mut by_shard[dealing.shard_of(node)];
            assert_eq!(dealing.position_of(node), nodes.len());
            nodes.push(node.0);
        }
        by_shard
    }

    #[test]
    fn any_number_of_shards_has_every_node_once() {
        for shards in [1, 2, 3, 7, 300] {
            assert_eq!(nodes_by_shard(&Dealing::even(shards)).concat().len(), NODES as usize);
        }
    }

    #[test]
    fn the_shard_of_a_busy_server_gives_up_other_nodes() {
        // A stripe takes 10 ms, and the last node, which is in shard 0, another 640 ms.
        let busy = [1_920, 1_280].map(Duration::from_millis);
        let dealing = Dealing::even(2).evened_out(&busy, NODES).unwrap();
        let by_shard = nodes_by_shard(&dealing);
        assert_eq!([by_shard[0].len() / 10, by_shard[1].len() / 10], [128 - 32, 128 + 32]);
        assert_eq!(by_shard[0].last(), Some(&(NODES - 1)));
        assert_eq!(dealing.evened_out(&[1_610, 1_590].map(Duration::from_millis), NODES), None);
    }
}
