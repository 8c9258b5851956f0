//! Policies by name.

use std::fmt;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Policy, fifo, lfu, lru};
use crate::model::{Invalid, one_of, read_settings};

/// What peers keep.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct CacheSettings {
    /// The replacement policy, by name.
    pub policy: String,
    /// Each policy's settings, under its name.
    #[serde(flatten)]
    #[schemars(skip)]
    pub settings: toml::Table,
}

impl Default for CacheSettings {
    fn default() -> Self {
        Self { policy: "lru".to_owned(), settings: toml::Table::new() }
    }
}

/// Makes one peer's instance of a policy.
pub type PolicyFactory = Arc<dyn Fn() -> Box<dyn Policy> + Send + Sync>;

/// Turns a policy's settings as given into the same with defaults filled in, and a factory.
type Configure = dyn Fn(toml::Value) -> Result<(toml::Table, PolicyFactory), Invalid> + Send + Sync;

#[derive(Clone)]
struct Registered {
    name: String,
    about: String,
    configure: Arc<Configure>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct NoSettings {}

/// The cache policies that a scenario can name. The default holds the built-in ones.
#[derive(Clone)]
pub struct Policies(Vec<Registered>);

impl Default for Policies {
    fn default() -> Self {
        Self(Vec::new())
            .with("lru", "drops the block unused for longest", lru::Lru::default)
            .with("lfu", "drops the block used least often while cached", lfu::Lfu::default)
            .with("fifo", "drops the block that arrived first", fifo::Fifo::default)
    }
}

impl Policies {
    /// Adds a policy that has no settings, in place of any of the same name.
    #[must_use]
    pub fn with<P: Policy + 'static>(
        self,
        name: &str,
        about: &str,
        make: impl Fn() -> P + Send + Sync + 'static,
    ) -> Self {
        self.with_settings(name, about, move |_: &NoSettings| make())
    }

    /// Adds a policy whose settings `S` are read from the scenario's table `cache.NAME`.
    #[must_use]
    pub fn with_settings<S, P>(
        mut self,
        name: &str,
        about: &str,
        make: impl Fn(&S) -> P + Send + Sync + 'static,
    ) -> Self
    where
        S: Serialize + DeserializeOwned + Send + Sync + 'static,
        P: Policy + 'static,
    {
        let make = Arc::new(make);
        let configure = move |given| {
            let settings: S = read_settings(given)?;
            let resolved = toml::Table::try_from(&settings)
                .map_err(|error| Invalid::new(error.to_string(), "a policy's settings must be a struct"))?;
            let make = Arc::clone(&make);
            let factory: PolicyFactory = Arc::new(move || Box::new(make(&settings)));
            Ok((resolved, factory))
        };
        self.0.retain(|registered| registered.name != name);
        self.0.push(Registered {
            name: name.to_owned(),
            about: about.to_owned(),
            configure: Arc::new(configure),
        });
        self
    }

    /// Each policy's name, and a line about it.
    pub fn list(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|registered| (registered.name.as_str(), registered.about.as_str()))
    }

    /// Checks every policy's settings, fills in the chosen one's defaults, and returns its factory.
    pub(crate) fn resolve(&self, cache: &mut CacheSettings) -> Result<PolicyFactory, Invalid> {
        let find = |name: &str| self.0.iter().find(|registered| registered.name == name);
        let names = || self.list().map(|(name, _)| name);
        for (name, given) in &cache.settings {
            let unknown =
                || Invalid::new(format!("unknown key `{name}`"), one_of(name, names().chain(["policy"])));
            let configured =
                find(name).ok_or_else(unknown).and_then(|found| (found.configure)(given.clone()));
            configured.map_err(|invalid| invalid.under(name))?;
        }
        let name = &cache.policy;
        let unknown =
            || Invalid::new(format!("unknown policy `{name}`"), one_of(name, names())).under("policy");
        let given = cache.settings.get(name).cloned().unwrap_or_else(|| toml::Table::new().into());
        let (resolved, factory) =
            (find(name).ok_or_else(unknown)?.configure)(given).map_err(|invalid| invalid.under(name))?;
        if !resolved.is_empty() {
            cache.settings.insert(name.clone(), resolved.into());
        }
        Ok(factory)
    }
}

impl fmt::Debug for Policies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.list()).finish()
    }
}
