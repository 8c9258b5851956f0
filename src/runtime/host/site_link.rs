//! A site's shared uplink and downlink, as a node of their own on the paths into the site and out of it.

use super::delivery::{Delivery, ProtocolTypes};
use super::interface::on_the_wire;
use super::net::HostNet;
use crate::model::{Rate, SiteId, Time};
use crate::network::{Admission, Cause, Frame, Passed, Relay, Transit};

type TransitOf<P> = Box<Transit<<P as ProtocolTypes>::Message, <P as ProtocolTypes>::Label>>;

/// Bytes on the wire: transfers, with what has crossed of those under way, and control messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SiteMeter {
    pub bytes_in: u64,
    pub bytes_out: u64,
}

/// It leaves headers as they are: NAT, partitions and who is online are for the two ends to find out.
pub struct SiteLink<P: ProtocolTypes> {
    site: SiteId,
    uplink: Relay<P::Message, P::Label>,
    downlink: Relay<P::Message, P::Label>,
    /// Up to the last reading.
    metered: SiteMeter,
    /// The earliest alarm that is set.
    alarm: Time,
    /// Empty between events.
    passed: Passed<P::Message, P::Label>,
}

impl<P: ProtocolTypes> SiteLink<P> {
    pub fn new(site: SiteId, uplink: Rate, downlink: Rate) -> Self {
        Self {
            site,
            uplink: Relay::new(uplink),
            downlink: Relay::new(downlink),
            metered: SiteMeter::default(),
            alarm: Time::NEVER,
            passed: Vec::new(),
        }
    }

    pub fn site(&self) -> SiteId {
        self.site
    }

    /// What has crossed since the last reading.
    pub fn read_meter(&mut self, now: Time) -> SiteMeter {
        let before = self.metered;
        // A transfer that ran ahead of its sender is set back.
        self.metered.bytes_in = self.downlink.bytes_carried(now).max(before.bytes_in);
        self.metered.bytes_out = self.uplink.bytes_carried(now).max(before.bytes_out);
        SiteMeter {
            bytes_in: self.metered.bytes_in - before.bytes_in,
            bytes_out: self.metered.bytes_out - before.bytes_out,
        }
    }

    /// How many messages wait in its queues, of those that their senders counted.
    pub fn held_messages(&self) -> usize {
        let held = self.uplink.link.held_messages().chain(self.downlink.link.held_messages());
        held.filter(|transit| transit.header.measured).count()
    }

    /// The bytes of transfers that their senders are done with, and that it has not passed on.
    pub fn arrived_bytes(&self) -> u64 {
        self.uplink.arrived_bytes() + self.downlink.arrived_bytes()
    }

    /// Whether it ever carried more than its rate.
    pub fn overdrawn(&self) -> bool {
        self.uplink.link.overdrawn() || self.downlink.link.overdrawn()
    }

    /// Changes both rates, for the transfers under way too. `None` means the site's own.
    pub fn set_rates(&mut self, uplink: Option<Rate>, downlink: Option<Rate>, net: &mut HostNet<'_, '_, P>) {
        self.catch_up(net);
        self.uplink.set_rate(net.now(), uplink);
        self.downlink.set_rate(net.now(), downlink);
        self.pass_on(net);
    }

    pub(super) fn on_alarm(&mut self, net: &mut HostNet<'_, '_, P>) {
        if self.alarm <= net.now() {
            self.alarm = Time::NEVER;
        }
        self.catch_up(net);
        self.pass_on(net);
    }

    pub(super) fn on_transit(&mut self, transit: TransitOf<P>, net: &mut HostNet<'_, '_, P>) {
        self.catch_up(net);
        let (now, paths) = (net.now(), net.paths);
        let sender = if transit.frame.goes_back() { transit.to } else { transit.from };
        let leaves = paths.placement.site(sender) == Some(self.site);
        let relay = if leaves { &mut self.uplink } else { &mut self.downlink };
        if let Frame::Message { spread, ref payload } = transit.frame {
            let (header, size) = (transit.header, on_the_wire(payload));
            match relay.link.queue(now, spread, size, paths.settings.queue) {
                Admission::Through(done) => self.passed.push(carry(relay, done.max(now), transit, net)),
                Admission::Held => relay.link.hold(size, transit),
                Admission::Refused => net.interface.count_drop(header, Cause::Full),
            }
        } else {
            let beyond = paths.placement.site(transit.to).filter(|_| leaves);
            let beyond = beyond.map(|site| paths.site_rates[site.index()].1);
            relay.on_frame(now, transit, beyond, paths, &mut self.passed);
        }
        self.pass_on(net);
    }

    fn catch_up(&mut self, net: &HostNet<'_, '_, P>) {
        let now = net.now();
        for relay in [&mut self.uplink, &mut self.downlink] {
            while let Some(transit) = relay.link.pop_message(now) {
                self.passed.push(carry(relay, now, transit, net));
            }
            relay.catch_up(now, &mut self.passed);
        }
    }

    fn pass_on(&mut self, net: &mut HostNet<'_, '_, P>) {
        let (now, hop) = (net.now(), net.cx.least_latency());
        self.uplink.review_rates(now, &mut self.passed);
        self.downlink.review_rates(now, &mut self.passed);
        for (not_before, transit) in self.passed.drain(..) {
            let (next, leg) = match net.paths.placement.site(transit.to).filter(|site| *site != self.site) {
                Some(site) => (net.paths.placement.site_link(site), hop),
                None => (transit.to, transit.last_leg.max(hop)),
            };
            net.cx.send(next, not_before - now + leg, Delivery::Transit(transit));
        }
        let next = self.uplink.next_alarm().min(self.downlink.next_alarm());
        if next < self.alarm {
            self.alarm = next;
            net.cx.set_timer(next, Delivery::SiteAlarm);
        }
    }
}

/// Counts a message whose turn on a link is `done`, and says when it leaves.
fn carry<P: ProtocolTypes>(
    relay: &mut Relay<P::Message, P::Label>,
    done: Time,
    mut transit: TransitOf<P>,
    net: &HostNet<'_, '_, P>,
) -> (Time, TransitOf<P>) {
    if let Frame::Message { spread, payload } = &mut transit.frame {
        let size = on_the_wire(payload);
        relay.bytes += size.bytes();
        *spread = relay.link.rate().time_for(size).max(*spread);
    }
    (done + relay.link.wait(net.now(), &net.paths.settings.transport), transit)
}
