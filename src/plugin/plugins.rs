//! A registry for each kind of part.

use super::registry::{Menu, PartTable, Registered, Registry, Settings};
use crate::cache::{CacheSettings, PolicyFactory};
use crate::discovery::{DiscoveryFactory, DiscoverySettings};
use crate::fetch::{FetchSettings, PlayerSettings, RuleFactory, SelectionFactory};
use crate::model::{InputError, Invalid, Part};
use crate::network::Locality;

/// The cache policies, discoveries, selections and bitrate rules that a scenario can name. The default holds the
/// built-in ones.
///
/// Give it to a [`Draft`](crate::Draft::plugins), or to the whole [command line](crate::cli::main_with).
/// `about` is the line that `swarmlab list` and the schema show for a part.
#[derive(Clone, Debug)]
pub struct Plugins {
    pub(crate) policies: Registry<PolicyFactory>,
    pub(crate) discoveries: Registry<DiscoveryFactory>,
    pub(crate) selections: Registry<SelectionFactory>,
    pub(crate) rules: Registry<RuleFactory>,
    pub(crate) are_local: bool,
}

/// The parts that one scenario has chosen, with their settings.
#[derive(Clone)]
pub struct ChosenParts {
    pub policy: PolicyFactory,
    pub discovery: DiscoveryFactory,
    pub selection: SelectionFactory,
    pub rule: RuleFactory,
    /// Their names, in that order.
    names: [String; 4],
}

impl ChosenParts {
    /// These parts, but for the bitrate rule.
    pub fn with_rule_of(mut self, other: &Self) -> Self {
        self.rule = other.rule.clone();
        self.names[3].clone_from(&other.names[3]);
        self
    }

    /// What an error calls a part.
    pub fn describe(&self, part: Part) -> String {
        let [policy, discovery, selection, rule] = &self.names;
        match part {
            Part::Policy => format!("the cache policy `{policy}`"),
            Part::Discovery => format!("the discovery `{discovery}`"),
            Part::Selection => format!("the selection `{selection}`"),
            Part::Rule => format!("the bitrate rule `{rule}`"),
        }
    }
}

impl Plugins {
    /// No parts at all, not even the built-in ones.
    pub(crate) fn empty() -> Self {
        Self {
            policies: Registry::new(PartTable { noun: "policy", table: "cache", keys: &["policy"] }),
            discoveries: Registry::new(PartTable {
                noun: "discovery",
                table: "discovery",
                keys: &["kind", "locality"],
            }),
            selections: Registry::new(PartTable {
                noun: "selection",
                table: "fetch",
                keys: FetchSettings::KEYS,
            }),
            rules: Registry::new(PartTable {
                noun: "bitrate rule",
                table: "player",
                keys: PlayerSettings::KEYS,
            }),
            are_local: false,
        }
    }

    /// Adds a cache policy, which a scenario chooses with `cache.policy`.
    /// `configure` gets its settings whenever a scenario is checked, and may refuse them.
    ///
    /// # Errors
    /// If another cache policy has that name, or a scenario could not use it.
    pub fn with_policy<S: Settings>(
        mut self,
        name: &str,
        about: &str,
        configure: impl Fn(S) -> Result<PolicyFactory, Invalid> + Send + Sync + 'static,
    ) -> Result<Self, InputError> {
        self.policies.add(Registered::new(name, about, configure))?;
        Ok(self)
    }

    /// Adds a discovery, which a scenario chooses with `discovery.kind`.
    /// `configure` gets its settings whenever a scenario is checked, and may refuse them.
    ///
    /// # Errors
    /// If another discovery has that name, or a scenario could not use it.
    pub fn with_discovery<S: Settings>(
        mut self,
        name: &str,
        about: &str,
        configure: impl Fn(S) -> Result<DiscoveryFactory, Invalid> + Send + Sync + 'static,
    ) -> Result<Self, InputError> {
        self.discoveries.add(Registered::new(name, about, configure))?;
        Ok(self)
    }

    /// Adds a selection, which a scenario chooses with `fetch.select`.
    /// `configure` gets its settings whenever a scenario is checked, and may refuse them.
    ///
    /// # Errors
    /// If another selection has that name, or a scenario could not use it.
    pub fn with_selection<S: Settings>(
        mut self,
        name: &str,
        about: &str,
        configure: impl Fn(S) -> Result<SelectionFactory, Invalid> + Send + Sync + 'static,
    ) -> Result<Self, InputError> {
        self.selections.add(Registered::new(name, about, configure))?;
        Ok(self)
    }

    /// Adds a bitrate rule, which a scenario chooses with `player.abr`.
    /// `configure` gets its settings whenever a scenario is checked, and may refuse them.
    ///
    /// # Errors
    /// If another bitrate rule has that name, or a scenario could not use it.
    pub fn with_rule<S: Settings>(
        mut self,
        name: &str,
        about: &str,
        configure: impl Fn(S) -> Result<RuleFactory, Invalid> + Send + Sync + 'static,
    ) -> Result<Self, InputError> {
        self.rules.add(Registered::new(name, about, configure))?;
        Ok(self)
    }

    /// Says that some parts exist only in this process, as a class in an interpreter does. A sweep then
    /// starts no other process for a run, and reuses no saved one, since the part may have changed.
    #[must_use]
    pub fn local(self) -> Self {
        Self { are_local: true, ..self }
    }

    /// Takes every part so far to be one that ships with swarmlab.
    pub(crate) fn into_built_in(mut self) -> Self {
        self.policies.mark_built_in();
        self.discoveries.mark_built_in();
        self.selections.mark_built_in();
        self.rules.mark_built_in();
        self
    }

    /// If `key` chooses a part: the names of those that a program has added for it.
    pub(crate) fn added_for(&self, key: &str) -> Option<Vec<&str>> {
        let added = self.policies.added_for(key).or_else(|| self.discoveries.added_for(key));
        added.or_else(|| self.selections.added_for(key)).or_else(|| self.rules.added_for(key))
    }

    /// Of the policies, the discoveries, the selections and the bitrate rules.
    pub(crate) fn menus(&self) -> [Menu<'_>; 4] {
        [self.policies.menu(), self.discoveries.menu(), self.selections.menu(), self.rules.menu()]
    }

    /// Checks the settings of every part, fills in their defaults, and makes the chosen ones' factories.
    pub(crate) fn choose(
        &self,
        cache: &mut CacheSettings,
        discovery: &mut DiscoverySettings,
        fetch: &mut FetchSettings,
        player: &mut PlayerSettings,
    ) -> Result<ChosenParts, Invalid> {
        let rule = player.abr.get_or_insert_with(|| PlayerSettings::USUAL_RULE.to_owned());
        let chosen = ChosenParts {
            policy: self.policies.resolve(&cache.policy, &mut cache.parts)?,
            discovery: self.discoveries.resolve(&discovery.kind, &mut discovery.parts)?,
            selection: self.selections.resolve(&fetch.select, &mut fetch.parts)?,
            rule: self.rules.resolve(rule, &mut player.parts)?,
            names: [&cache.policy, &discovery.kind, &fetch.select, rule].map(String::clone),
        };
        if discovery.locality != Locality::Any && !chosen.discovery.honours_locality {
            return Err(self.locality_refused(&discovery.kind));
        }
        // `check --json` has always shown these, so programs may read them.
        self.selections.fill_in_built_ins(&mut fetch.parts);
        Ok(chosen)
    }

    fn locality_refused(&self, kind: &str) -> Invalid {
        let honours = |name: &&str| {
            let factory = self.discoveries.resolve(name, &mut toml::Table::new());
            *name != "none" && factory.is_ok_and(|factory| factory.honours_locality)
        };
        let able: Vec<&str> = self.discoveries.list().map(|(name, _)| name).filter(honours).collect();
        let remedy = format!("remove `locality`, or use one of `{}`", able.join("`, `"));
        Invalid::new(format!("the discovery `{kind}` cannot keep to sites"), remedy)
            .under("discovery.locality")
    }
}
