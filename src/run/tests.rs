use super::run;
use crate::plugin::{NoSettings, Plugins};
use crate::scenario::Draft;

/// Live and on demand, over slow links, with crashes and for a while no origin.
#[test]
fn a_view_that_passes_over_news_does_all_that_it_would_have() {
    let events = "[{ at = '0 s', action = 'join', within = '1 min' }, \
                  { at = '2 min', action = 'crash', share = 0.4 }, \
                  { at = '3 min', action = 'crash', group = 'origin', for = '40 s' }]";
    let changes = [
        ("peers.home.count", "60"),
        ("peers.home.uplink", "{ uniform = ['100 kbit/s', '20 Mbit/s'] }"),
        ("catalog.titles", "1"),
        ("demand.idle", "{ exponential = '20 s' }"),
        ("duration", "5 min"),
        ("warmup", "0"),
        ("events", events),
    ];
    for (scenario, selection) in
        [("world-cup", "partners"), ("evening", "fastest"), ("evening", "first-offer")]
    {
        let summary = |is_scheduler| {
            let known = Plugins::default();
            let mut factory = known.selections.resolve(selection, &mut toml::Table::new()).unwrap();
            factory.is_scheduler = is_scheduler;
            let plugins = known.with_selection("copy", "", move |_: NoSettings| Ok(factory.clone())).unwrap();
            let draft = Draft::load(scenario).unwrap().plugins(plugins).set("fetch.select", "copy").unwrap();
            let draft = changes.iter().try_fold(draft, |draft, (key, value)| draft.set(key, value)).unwrap();
            run(&draft.check().unwrap()).unwrap().summary().clone()
        };
        let passing_over = summary(false);
        assert!(passing_over.blocks.peers > 50 && passing_over.stalls > 0, "{passing_over:?}");
        assert_eq!(passing_over, summary(true), "{selection}");
    }
}
