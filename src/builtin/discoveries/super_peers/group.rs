//! A group, as one member knows it.

use super::messages::{Alive, CacheReport, GroupId, LeaderCandidate};
use crate::plugin::{Address, Time, TitleId};

pub struct FellowMember {
    pub standing: LeaderCandidate,
    pub cache: CacheReport,
    pub watching: Option<TitleId>,
    heard: Time,
}

pub struct ViewerGroup {
    pub id: GroupId,
    pub me: LeaderCandidate,
    pub leader: LeaderCandidate,
    /// The other members.
    pub fellows: Vec<FellowMember>,
    /// Those found gone since this member last spoke.
    pub gone: Vec<Address>,
}

impl ViewerGroup {
    /// Joins the members of a `roster`, whose first is their super peer; with none, founds the group.
    /// A newcomer with more uplink than the super peer takes over.
    pub fn new(id: GroupId, me: LeaderCandidate, roster: &[LeaderCandidate], now: Time) -> Self {
        let leader = roster.first().copied().filter(|leader| leader.0 >= me.0).unwrap_or(me);
        let mut group = Self { id, me, leader, fellows: Vec::new(), gone: Vec::new() };
        for &standing in roster.iter() {
            group.meet(standing, now);
        }
        group
    }

    pub fn leads(&self) -> bool {
        self.leader == self.me
    }

    pub fn roster(&self) -> Vec<LeaderCandidate> {
        std::iter::once(self.me).chain(self.fellows.iter().map(|fellow| fellow.standing)).collect()
    }

    fn meet(&mut self, standing: LeaderCandidate, now: Time) -> Option<&mut FellowMember> {
        let known = self.fellows.iter().position(|fellow| fellow.standing.1 == standing.1);
        if known.is_none() && standing.1 != self.me.1 {
            self.fellows.push(FellowMember {
                standing,
                cache: CacheReport::default(),
                watching: None,
                heard: now,
            });
            return self.fellows.last_mut();
        }
        self.fellows.get_mut(known?)
    }

    pub fn on_alive(&mut self, from: Address, alive: &Alive, now: Time) {
        let standing = (alive.uplink, from);
        if let Some(fellow) = self.meet(standing, now) {
            *fellow =
                FellowMember { standing, cache: alive.cache.clone(), watching: alive.watching, heard: now };
        }
        self.fellows.retain(|fellow| !alive.gone.contains(&fellow.standing.1));
        if let Some(roster) = &alive.roster {
            for &member in roster.iter() {
                self.meet(member, now);
            }
            // Of two that both think they lead, the lesser gives way; the rest follow whoever spoke last.
            self.leader = if self.leads() { self.me.max(standing) } else { standing };
        }
        self.succeed();
    }

    /// Forgets the members that have been silent since `time`.
    pub fn expire(&mut self, time: Time) {
        self.gone.extend(
            self.fellows.extract_if(.., |fellow| fellow.heard < time).map(|fellow| fellow.standing.1),
        );
        self.succeed();
    }

    /// If the super peer is gone, the member with most uplink follows it.
    fn succeed(&mut self) {
        if !self.leads() && self.fellows.iter().all(|fellow| fellow.standing.1 != self.leader.1) {
            self.leader =
                self.fellows.iter().map(|fellow| fellow.standing).fold(self.me, LeaderCandidate::max);
        }
    }
}
