//! The scenarios that are compiled into the program.

pub struct Builtin {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! builtins {
    ($($name:literal),*) => {
        [$(Builtin { name: $name, text: include_str!(concat!("../../scenarios/", $name, ".toml")) }),*]
    };
}

pub const BUILTINS: &[Builtin] = &builtins![
    "evening",
    "flash-crowd",
    "outage",
    "town-hall",
    "world-cup",
    "serverless",
    "pvc",
    "community",
    "slotted",
    "near-live",
    "browser-vod",
    "browser-live"
];

impl Builtin {
    /// The comment in its first line.
    pub fn about(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}

pub fn builtin(name: &str) -> Option<&'static Builtin> {
    BUILTINS.iter().find(|builtin| builtin.name == name)
}
