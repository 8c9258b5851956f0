//! Who is served, and who is refused.

use std::sync::Arc;

use crate::discovery::ViewId;
use crate::fetch::protocol::Refusal;
use crate::fetch::testing::{ScriptedPeer, TITLE, address, config, mbit};
use crate::fetch::{PeerMessage, RemoteView, RequestId, SelectionFactory, Uploader};
use crate::model::{Size, Time};

const REQUEST: RequestId = RequestId { view: ViewId(0), attempt: 1 };

/// A holder of blocks 0 to 4, whose uplink carries two streams.
struct Script {
    uploader: Uploader,
    peer: ScriptedPeer,
}

impl Script {
    fn new(limit: Option<u32>) -> Self {
        let mut uploader = Uploader::new(limit, config(""));
        uploader.go_online(&SelectionFactory::new(|| super::FirstHolder));
        Self { uploader, peer: ScriptedPeer::holding(5) }
    }

    fn request(&mut self, viewer: u32, index: u32) -> Option<Refusal> {
        self.uploader.on_request(address(viewer), REQUEST, TITLE.block(index), 0, mbit(50.0), &mut self.peer);
        match self.peer.sent.pop() {
            Some((.., PeerMessage::Refuse(_, refusal))) => Some(refusal),
            _ => {
                assert_eq!(self.peer.uploads.last().map(|order| order.to), Some(address(viewer)));
                None
            }
        }
    }
}

#[test]
fn it_serves_as_many_as_its_uplink_carries_or_its_limit_allows() {
    let served = |limit| {
        let mut script = Script::new(limit);
        (0..5).filter(|&viewer| script.request(viewer, 0).is_none()).count()
    };
    assert_eq!([None, Some(0), Some(1), Some(4)].map(served), [2, 0, 1, 4]);
}

#[test]
fn a_request_with_an_offset_gets_only_the_rest_of_its_block() {
    let Script { mut uploader, mut peer } = Script::new(None);
    uploader.on_request(address(1), REQUEST, TITLE.block(0), 250_000, mbit(50.0), &mut peer);
    assert_eq!(peer.uploads[0].size.bytes(), 1_000_000);
}

#[test]
fn a_refusal_says_why() {
    let mut script = Script::new(Some(1));
    assert_eq!(
        [script.request(1, 5), script.request(1, 4), script.request(2, 4)],
        [Some(Refusal::Miss), None, Some(Refusal::Busy)]
    );
    script.peer.uplink = mbit(0.01);
    assert_eq!(script.request(2, 4), Some(Refusal::Unable));
}

#[test]
fn room_is_freed_by_an_upload_s_end_a_cancel_a_throttled_viewer_and_a_crash() {
    let ends: [fn(&mut Script); 4] = [
        |script| script.uploader.on_sent(address(1), REQUEST, &mut script.peer),
        |script| script.uploader.on_cancel(address(1), REQUEST, &mut script.peer),
        |script| script.uploader.on_throttled(address(1), REQUEST, &mut script.peer),
        |script| script.uploader.go_offline(),
    ];
    for end in ends {
        let mut script = Script::new(Some(1));
        script.request(1, 0);
        end(&mut script);
        assert_eq!(script.request(2, 0), None);
    }
}

#[test]
fn another_viewer_s_cancel_frees_nothing() {
    let mut script = Script::new(Some(1));
    script.request(1, 0);
    script.uploader.on_cancel(address(2), REQUEST, &mut script.peer);
    assert_eq!(script.request(2, 0), Some(Refusal::Busy));
}

#[test]
fn a_reservation_keeps_others_out_until_its_viewer_has_long_been_silent() {
    let mut script = Script::new(Some(1));
    let view = RemoteView { peer: address(1), view: REQUEST.view, title: TITLE };
    script.uploader.tell(&mut script.peer, |_, cx| cx.reserve(view));
    script.peer.now = Time::from_secs(50);
    assert_eq!([script.request(2, 0), script.request(1, 0)], [Some(Refusal::Busy), None]);
    // The lease is a buffer and three blocks, 60 s, from the last request.
    let at = |second| {
        script.peer.now = Time::from_secs(second);
        script.request(2, 0)
    };
    assert_eq!([109, 110].map(at), [Some(Refusal::Busy), None]);
}

#[test]
fn with_a_send_buffer_a_cancel_leaves_bytes_that_the_next_answer_and_news_wait_behind() {
    let Script { mut uploader, mut peer } = Script::new(None);
    uploader
        .go_online(&SelectionFactory::new(|| super::FirstHolder).with_send_buffer(Size::from_bytes(64_000)));
    let [second, third] = [2, 3].map(|attempt| RequestId { attempt, ..REQUEST });
    let under_way = |peer: &ScriptedPeer| Vec::from_iter(peer.uploads.iter().map(|order| order.size.bytes()));
    uploader.on_request(address(1), REQUEST, TITLE.block(0), 0, mbit(50.0), &mut peer);
    peer.received = Size::from_bytes(1_240_000);
    uploader.on_cancel(address(1), REQUEST, &mut peer);
    uploader.on_request(address(1), second, TITLE.block(1), 0, mbit(50.0), &mut peer);
    assert_eq!(under_way(&peer), [10_000]);
    // The second has filled the buffer by the time that it is cancelled too.
    peer.received = Size::from_bytes(4_000);
    uploader.on_cancel(address(1), second, &mut peer);
    uploader.on_request(address(1), third, TITLE.block(2), 0, mbit(50.0), &mut peer);
    assert_eq!((under_way(&peer), uploader.active()), (vec![64_000], 1));
    let view = RemoteView { peer: address(1), view: REQUEST.view, title: TITLE };
    uploader.tell(&mut peer, |_, cx| cx.send_news(view, Arc::new(PeerMessage::Cancel(REQUEST))));
    assert!(peer.sent.is_empty());
    peer.uploads.clear();
    uploader.on_sent(address(1), REQUEST, &mut peer);
    assert_eq!((under_way(&peer), peer.sent.len()), (vec![1_250_000], 1));
}
