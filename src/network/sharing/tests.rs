use proptest::prelude::*;

use super::*;

const MEGABIT: Size = Size::from_bytes(125_000);

fn megabits(rate: f64) -> Rate {
    Rate::from_bits_per_sec(rate * 1e6)
}

fn id(number: u32) -> TransferId {
    TransferId { node: NodeId(0), number }
}

fn add(link: &mut Sharing<()>, now: Time, number: u32, cap: Rate) {
    link.insert(id(number), (), 1.0);
    link.run(now, id(number), MEGABIT, cap);
}

/// Each flow's number and the millisecond at which it comes to a stop.
fn stops(link: &mut Sharing<()>) -> Vec<(u32, u64)> {
    let next = || {
        let time = Some(link.next_stop()).filter(|time| *time < Time::NEVER)?;
        link.pop_stop(time).map(|(id, _)| (id.number, time.as_millis_f64().round() as u64))
    };
    std::iter::from_fn(next).collect()
}

#[test]
fn two_transfers_share_an_uplink_equally() {
    // The first has half left when the second starts; they share for 1 s, and the second ends alone.
    let mut link = Sharing::new(megabits(1.0));
    add(&mut link, Time::ZERO, 1, Rate::UNLIMITED);
    add(&mut link, Time::from_millis(500), 2, Rate::UNLIMITED);
    assert_eq!(stops(&mut link), [(1, 1_500), (2, 2_000)]);
}

#[test]
fn what_a_capped_transfer_leaves_goes_to_the_others() {
    // Of 5 Mbit/s the capped flow takes 1, which leaves 2 each for the others.
    let mut link = Sharing::new(megabits(5.0));
    for (number, cap) in [(1, 1.0), (2, 10.0), (3, 20.0)] {
        add(&mut link, Time::ZERO, number, megabits(cap));
    }
    assert_eq!(stops(&mut link), [(2, 500), (3, 500), (1, 1_000)]);
}

#[test]
fn control_traffic_and_a_slower_link_delay_a_transfer() {
    let mut link = Sharing::new(megabits(1.0));
    add(&mut link, Time::ZERO, 1, Rate::UNLIMITED);
    link.pause(Time::from_millis(100), Time::from_millis(100));
    link.set_rate(Time::from_millis(600), Rate::ZERO, Time::ZERO);
    assert_eq!(link.next_stop(), Time::NEVER);
    link.set_rate(Time::from_secs(1), megabits(0.5), Time::ZERO);
    assert_eq!(stops(&mut link), [(1, 2_000)]);
}

#[test]
fn a_transfer_goes_on_at_its_new_cap_and_past_its_mark() {
    // A tenth is through after 1 s, and the rest then takes 0.9 s.
    let mut link = Sharing::new(megabits(1.0));
    add(&mut link, Time::ZERO, 1, megabits(0.1));
    link.mark(Time::ZERO, id(1), Size::from_bytes(25_000));
    link.set_cap(Time::from_secs(1), id(1), Rate::UNLIMITED);
    assert_eq!(stops(&mut link), [(1, 1_100), (1, 1_900)]);
}

#[test]
fn a_stopped_transfer_reports_what_it_had_left() {
    let mut link = Sharing::new(megabits(1.0));
    add(&mut link, Time::ZERO, 1, Rate::UNLIMITED);
    assert_eq!(link.remove(Time::from_millis(250), id(1)), Some(((), Size::from_bytes(93_750))));
}

#[test]
fn the_audit_notices_a_link_that_runs_too_fast() {
    let mut link = Sharing::new(megabits(1.0));
    add(&mut link, Time::ZERO, 1, Rate::UNLIMITED);
    link.next_stop = Time::from_millis(990);
    stops(&mut link);
    assert!(link.overdrawn());
}

#[test]
fn a_change_files_a_few_flows_however_many_there_are() {
    // With caps that all differ the link is overloaded, and with one cap it hovers around full.
    let distinct: fn(u32) -> f64 = |number| 1.0 + f64::from(number.wrapping_mul(7_919) % 10_007) / 2e3;
    for (cap, share) in [(distinct, 2.0), (|_| 5.0, 5.0)] {
        for flows in [100, 4_000] {
            let mut link = Sharing::new(megabits(share * (f64::from(flows) - 0.5)));
            for number in 0..flows {
                add(&mut link, Time::ZERO, number, megabits(cap(number)));
            }
            let filings = |link: &Sharing<()>| link.crowd.as_ref().unwrap().filings;
            let before = filings(&link);
            for number in 0..500 {
                link.remove(Time::ZERO, id(number));
                add(&mut link, Time::ZERO, flows + number, megabits(cap(flows + number)));
            }
            assert!(filings(&link) - before < 4 * 500, "{flows} flows: {}", filings(&link) - before);
        }
    }
}

/// Weighted water-filling, by bisection of the fair share.
fn fair_rates(rate: f64, flows: &[(f64, f64)]) -> Vec<f64> {
    let at = |level: f64| flows.iter().map(move |(cap, weight)| cap.min(level * weight));
    let (mut low, mut high) = (0.0, 1e9);
    for _ in 0..60 {
        let level = f64::midpoint(low, high);
        *(if at(level).sum::<f64>() < rate { &mut low } else { &mut high }) = level;
    }
    at(low).collect()
}

proptest! {
    #![proptest_config(crate::seeded_cases(128))]

    #[test]
    fn flows_keep_to_weighted_fair_rates_through_any_changes(
        steps in prop::collection::vec((0..200_u64, 0..8_u32, 0..5_u32, 0..6_u32), 1..60),
    ) {
        let mut link = Sharing::new(megabits(4.0));
        let mut now = Time::ZERO;
        // The number, cap, weight and bits left of each flow, kept by the plainest means.
        let mut plain: Vec<(u32, f64, f64, f64)> = Vec::new();
        for (millis, number, action, amount) in steps {
            let until = now + Time::from_millis(millis);
            while now < until {
                let next = link.next_stop().min(until);
                let flows: Vec<_> = plain.iter().map(|flow| (flow.1, flow.2)).collect();
                for (flow, rate) in plain.iter_mut().zip(fair_rates(link.rate().bits_per_sec(), &flows)) {
                    flow.3 -= rate * (next - now).as_secs_f64();
                    let left = link.status(next, id(flow.0)).unwrap().left.bits();
                    prop_assert!((left - flow.3).abs() < 10.0, "{left} against {flow:?}");
                }
                now = next;
                while let Some((done, _)) = link.pop_stop(now) {
                    link.remove(now, done);
                    let done = plain.extract_if(.., |flow| flow.0 == done.number).next().unwrap();
                    prop_assert!(done.3.abs() < 1.0);
                }
            }
            let rate = megabits(amount.into());
            match (action, plain.iter().position(|flow| flow.0 == number)) {
                (0, _) => link.set_rate(now, rate, now),
                (1, Some(position)) => {
                    plain.remove(position);
                    link.remove(now, id(number));
                }
                (_, Some(position)) => {
                    plain[position].1 = rate.bits_per_sec();
                    link.set_cap(now, id(number), rate);
                }
                (weight, None) => {
                    plain.push((number, rate.bits_per_sec(), weight.into(), MEGABIT.bits()));
                    link.insert(id(number), (), weight.into());
                    link.run(now, id(number), MEGABIT, rate);
                }
            }
        }
        prop_assert!(!link.overdrawn());
    }
}
