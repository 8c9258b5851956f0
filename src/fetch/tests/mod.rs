mod edge;
mod fetcher;
mod uploader;
mod view;

use super::testing::ViewScript;
use super::{BlockNeed, Choice, Selection, SelectionContext, SelectionFactory};

/// Asks the first holder that is not busy.
struct FirstHolder;

impl Selection for FirstHolder {
    fn choose(&mut self, need: &BlockNeed, cx: &mut SelectionContext<'_>) -> Choice {
        let holding = cx.holders().holding(need.index);
        match holding.clone().find(|holder| holder.busy_until <= cx.now()) {
            Some(holder) => Choice::Ask { holder: holder.address, give_up_at: need.latest },
            None => holding.map(|holder| holder.busy_until).min().map_or(Choice::Nobody, Choice::Busy),
        }
    }
}

/// A view whose first search has found these holders of the whole title.
fn view(tables: &str, holders: &[u32]) -> ViewScript {
    let mut script = ViewScript::begin(tables, &SelectionFactory::new(|| FirstHolder));
    let holders: Vec<_> = holders.iter().map(|&holder| (holder, 20)).collect();
    script.found(&holders);
    script
}
