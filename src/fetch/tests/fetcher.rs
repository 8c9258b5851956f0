//! Requests, and what becomes of them.

use super::{FirstHolder, view};
use crate::fetch::io::Books;
use crate::fetch::protocol::Refusal;
use crate::fetch::testing::{BLOCK, ViewScript, mbit};
use crate::fetch::{SelectionFactory, ViewInput};
use crate::model::Size;
use crate::network::FlowProgress;

#[test]
fn a_search_that_stays_silent_is_waited_for_until_the_time_out() {
    let mut script = ViewScript::begin("", &SelectionFactory::new(|| FirstHolder));
    assert_eq!(script.at(3.0).sent(), ["2 request 0 to origin"]);
    assert_eq!(script.deliver_by(3.5).tally().reasons.no_holder, 1);
}

#[test]
fn a_silent_holder_is_given_up_after_the_time_out_and_never_asked_again() {
    let mut script = view("", &[1, 2]);
    script.at(2.5).deliver_by(3.0);
    assert_eq!(script.sent(), ["0 request 0 to 1", "2 cancel to 1", "2 request 0 to 2", "3 request 1 to 2"]);
}

#[test]
fn a_holder_that_crashes_in_a_transfer_is_blamed_for_the_origin_s_block() {
    let mut script = view("", &[1]);
    let request = script.last_request().1.request;
    script.first_byte().at(3.0).input(ViewInput::Broken(request, Size::from_bytes(9))).found(&[]);
    assert_eq!(script.sent(), ["0 request 0 to 1", "3 request 0 to origin"]);
    assert_eq!(script.deliver_by(4.0).tally().reasons.peer_failed, 1);
}

#[test]
fn a_busy_holder_is_asked_again_after_a_second_and_one_that_missed_for_the_next_block() {
    let mut script = view("", &[1, 2]);
    script.refuse(Refusal::Busy).deliver_by(0.5).deliver_by(1.5);
    assert_eq!(
        script.sent(),
        ["0 request 0 to 1", "0 request 0 to 2", "0.5 request 1 to 2", "1.5 request 2 to 1"]
    );

    let mut script = view("", &[1, 2]);
    script.refuse(Refusal::Miss).deliver_by(0.5);
    assert_eq!(script.sent(), ["0 request 0 to 1", "0 request 0 to 2", "0.5 request 1 to 1"]);
}

#[test]
fn each_refusal_gives_the_origin_s_block_its_own_reason() {
    let reasons = [Refusal::Busy, Refusal::Miss, Refusal::Unable].map(|refusal| {
        let reasons = view("", &[1]).refuse(refusal).found(&[]).deliver_by(0.5).tally().reasons;
        (reasons.holders_busy, reasons.no_holder, reasons.peer_failed)
    });
    assert_eq!(reasons, [(1, 0, 0), (0, 1, 0), (0, 0, 1)]);
}

#[test]
fn an_urgent_block_is_taken_from_its_peer_and_what_that_still_sends_is_waste() {
    // Play starts at 1 s, so block 1 is due at 11 s.
    let mut script = view("", &[1]);
    script.deliver_by(1.0).first_byte();
    let (_, late) = script.last_request();
    script.at(10.0);
    assert_eq!(script.sent()[2..], ["10 cancel to 1", "10 request 1 to origin"]);
    script.input(ViewInput::LastByte(late, BLOCK)).deliver_by(10.5);
    let tally = script.at(12.0).tally();
    assert_eq!((tally.reasons.too_late, tally.stalls, script.peer.ledger().wasted_bytes), (1, 0, 1_250_000));
}

#[test]
fn a_silent_origin_is_given_twice_and_then_four_times_as_long() {
    let requests = view("", &[]).at(25.0).sent().into_iter().filter(|line| line.contains("request"));
    let times: Vec<String> = requests.map(|line| line.replace(" request 0 to origin", "")).collect();
    assert_eq!(times, ["0", "2", "6", "14", "22"]);
}

#[test]
fn a_slow_provider_is_left_only_for_a_better_one_and_a_useless_one_always() {
    let sent_after = |rate, holders: &[u32]| {
        let mut script = view("origin = false", holders);
        let progress = FlowProgress { rate: mbit(rate), left: Size::from_bytes(1_000_000) };
        let request = script.last_request().1.request;
        script.first_byte().at(2.0).input(ViewInput::Slow(request, Some(progress))).sent().split_off(1)
    };
    assert_eq!(sent_after(0.2, &[1, 2]), ["2 cancel to 1", "2 request 0 to 2"]);
    assert_eq!(sent_after(0.2, &[1]), [""; 0]);
    assert_eq!(sent_after(0.01, &[1]), ["2 cancel to 1"]);
}

#[test]
fn so_many_blocks_are_fetched_at_once_as_parallel_allows() {
    assert_eq!(view("fetch.parallel = 2", &[1]).sent(), ["0 request 0 to 1", "0 request 1 to 1"]);
}

#[test]
fn a_block_goes_on_where_it_broke_off_and_each_source_is_credited_for_its_part() {
    let after_two_breaks = |tables| {
        let mut script = view(tables, &[1, 2]);
        for bytes in [100_000, 150_000] {
            let request = script.last_request().1.request;
            script.first_byte().input(ViewInput::Broken(request, Size::from_bytes(bytes)));
        }
        let offset = script.found(&[]).last_offset();
        let tally = script.deliver_by(1.0).tally();
        (offset, tally.peer_bytes, tally.origin_bytes, tally.blocks.origin, script.last_offset())
    };
    assert_eq!(after_two_breaks("fetch.resume = true"), (250_000, 250_000, 1_000_000, 1, 0));
    assert_eq!(after_two_breaks(""), (0, 0, 1_250_000, 1, 0));
}

#[test]
fn the_first_blocks_come_from_the_origin_while_holders_are_found_unless_it_is_silent() {
    let begin = || ViewScript::begin("fetch.origin_first = 2", &SelectionFactory::new(|| FirstHolder));
    let mut script = begin();
    script.found(&[(1, 20)]).deliver_by(1.0).deliver_by(2.0);
    assert_eq!(script.sent(), ["0 request 0 to origin", "1 request 1 to origin", "2 request 2 to 1"]);
    assert_eq!(begin().found(&[(1, 20)]).at(2.0).sent()[1..], ["2 cancel to origin", "2 request 0 to 1"]);
}
