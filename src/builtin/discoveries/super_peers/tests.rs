use crate::builtin::discoveries::testing::Lab;

/// In a lab, peer `p` has an uplink of `p + 1` Mbit/s. Titles 0 and 1 begin 30 blocks apart.
fn with_group(members: &[u32]) -> Lab {
    let mut lab = Lab::new("kind = 'super-peers'", 10, &[]);
    for &member in members.iter() {
        lab.find(member, member % 2, 0, 7);
    }
    lab
}

/// Those that register in the next minute.
fn super_peers(lab: &mut Lab) -> Vec<u32> {
    lab.senders_to_service("registry");
    lab.run(60);
    lab.senders_to_service("registry")
}

#[test]
fn a_newcomer_joins_takes_over_or_founds_a_group() {
    let mut lab = with_group(&[3, 2]);
    assert_eq!(super_peers(&mut lab), [3]);
    lab.find(5, 1, 0, 7);
    assert_eq!(super_peers(&mut lab), [5]);
    lab.find(0, 9, 0, 7);
    assert_eq!(super_peers(&mut lab), [0, 5]);
}

#[test]
fn a_crashed_super_peer_has_exactly_one_successor_and_lookups_go_on() {
    for crashed in [&[8][..], &[8, 6]] {
        let mut lab = with_group(&[2, 8, 4, 6, 1]);
        lab.give(2, 7, 0..30);
        lab.find(0, 9, 0, 70);
        assert_eq!(lab.find(0, 7, 0, 1), [2]);
        for &peer in crashed.iter() {
            lab.crash(peer);
        }
        lab.run(4 * 60);
        assert_eq!(super_peers(&mut lab), [0, if crashed.len() == 1 { 6 } else { 4 }]);
        assert_eq!((lab.find(0, 7, 0, 1), lab.find(1, 7, 0, 1)), (vec![2], vec![2]));
    }
}

#[test]
fn a_lookup_reaches_every_other_group_or_only_the_consulted_share() {
    for (lookups, reached) in [("all", 8), ("consulted", 2)] {
        let settings =
            format!("kind = 'super-peers'\nsuper-peers = {{ consult = 0.25, lookups = '{lookups}' }}");
        let mut lab = Lab::new(&settings, 9, &[]);
        for peer in 0..8 {
            lab.give(peer, 99, 0..1);
            lab.find(peer, 2 * peer, 0, 7);
        }
        // The newcomer founds a group, and its first lookup waits until it knows who is near.
        assert_eq!(lab.find(8, 99, 0, 7).len(), reached);
    }
}
