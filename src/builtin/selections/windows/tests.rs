//! The rules of p2p-media-loader, one by one. A block plays for 10 s, and a message has 100 kB.

use std::ops::Range;

use super::super::probing::Holds;
use super::{configure, draws};
use crate::fetch::testing::{ViewScript, mbit};
use crate::model::Purpose;
use crate::plugin::{BlockSet, HolderStatus, Random, Share, Size};

/// A view that prefetches nothing, and has searched. Its first requests are to the origin.
fn view(settings: &str) -> ViewScript {
    let settings = format!("message = '100 kB'\npause = '1 h'\norigin_timeout = '1 h'\n{settings}");
    let selection = configure(toml::from_str(&settings).unwrap()).unwrap();
    let mut script = ViewScript::begin("fetch.resume = true", &selection);
    script.at(1.0);
    script
}

fn holds(blocks: Range<u32>) -> Holds {
    Holds(HolderStatus {
        blocks: blocks.collect(),
        loading: BlockSet::default(),
        spare: mbit(9.0),
        growing: true,
    })
}

fn sent(script: &ViewScript, kind: &str) -> Vec<String> {
    script.sent().into_iter().filter(|line| line.contains(kind)).collect()
}

#[test]
fn a_viewer_makes_five_offers_at_each_announcement_and_one_to_a_neighbour_is_lost() {
    let mut script = view("");
    script.found(&[0, 1, 2, 3, 4, 5, 6].map(|peer| (peer, 0)));
    assert_eq!(sent(&script, "follow").len(), 5);
    script.at(121.0).found(&[0, 1, 2, 3, 8, 7].map(|peer| (peer, 0)));
    assert_eq!(sent(&script, "follow").last().unwrap(), "121 follow to 8");
    assert_eq!(script.peer.searches.iter().map(|time| time.as_secs_f64()).collect::<Vec<_>>(), [1.0, 121.0]);
}

#[test]
fn a_neighbour_times_out_2_s_after_its_last_message_and_the_third_time_closes_the_link() {
    let mut script = view("");
    script.found(&[(1, 0)]).message(1, &holds(5..6)).first_byte();
    // Two and a half messages in 2 s: the second came after 1.6 s.
    script.peer.received = Size::from_bytes(250_000);
    script.at(20.0);
    assert_eq!(sent(&script, "cancel"), ["4.6 cancel to 1", "6.6 cancel to 1", "8.6 cancel to 1"]);
    assert_eq!((sent(&script, "close"), script.last_offset()), (vec!["8.6 close to 1".to_owned()], 200_000));
}

#[test]
fn a_whole_block_wipes_out_a_neighbour_s_time_outs() {
    let mut script = view("");
    script.found(&[(1, 0)]).message(1, &holds(5..7)).at(5.0).deliver_by(6.0).at(11.0);
    assert_eq!((sent(&script, "cancel").len(), sent(&script, "close").len()), (4, 0));
}

#[test]
fn an_urgent_block_that_the_origin_has_no_slot_for_displaces_a_later_one_from_a_neighbour() {
    let mut script = view("origin_slots = 1\npeer_slots = 1");
    script
        .found(&[(1, 0), (2, 0)])
        .message(1, &holds(9..10))
        .message(2, &holds(2..3))
        .message(2, &holds(1..2));
    let asked: Vec<String> = script.sent().into_iter().filter(|line| !line.contains("follow")).collect();
    assert_eq!(asked, ["0 request 0 to origin", "1 request 9 to 1", "1 cancel to 1", "1 request 1 to 2"]);
}

#[test]
fn a_draw_takes_the_whole_part_of_its_share_always_and_the_rest_by_chance() {
    let random = &mut Random::new(1, 0, Purpose::Selection);
    let mut taken_in_400_draws = |candidates: u32, free_slots| -> usize {
        let draw = |_| {
            let mut drawn = Vec::from_iter(0..candidates);
            draws::keep_share(&mut drawn, 4, free_slots, random);
            drawn.len()
        };
        (0..400).map(draw).sum()
    };
    assert_eq!([taken_in_400_draws(8, 2), taken_in_400_draws(8, 1)], [800, 400]);
    // 5/4 a draw, with a standard deviation of 8.7 in all.
    assert!((470..530).contains(&taken_in_400_draws(5, 2)));
}

#[test]
fn slow_and_untried_neighbours_weigh_a_tenth_of_the_fastest_but_together_no_more_than_the_others() {
    let weights = |speeds: &[f64]| draws::weights(speeds, Share(0.1)).collect::<Vec<_>>();
    assert_eq!(weights(&[1_000.0, 400.0, 5.0, 0.0]), [1_000.0, 400.0, 100.0, 100.0]);
    assert_eq!(weights(&[0.0, 0.0]), [1.0, 1.0]);
    assert_eq!(weights(&[&[1_000.0][..], &[0.0; 20]].concat())[1], 50.0);
}
