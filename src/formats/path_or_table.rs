//! Settings that may be shortened to their `file`.

use schemars::{Schema, json_schema};

/// Lets a struct with `#[serde(remote = "Self")]` be read from a bare path as well as from a table.
///
/// The visitor is written out because an untagged one would hide which key a fault is under.
macro_rules! path_or_table {
    ($type:ident) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                Self::serialize(self, serializer)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                struct Either;

                impl<'de> serde::de::Visitor<'de> for Either {
                    type Value = $type;

                    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                        f.write_str("a path, or a table with `file`")
                    }

                    fn visit_str<E: serde::de::Error>(self, file: &str) -> Result<$type, E> {
                        Ok($type { file: file.into(), ..$type::default() })
                    }

                    fn visit_seq<A: serde::de::SeqAccess<'de>>(self, files: A) -> Result<$type, A::Error> {
                        let files = serde::de::value::SeqAccessDeserializer::new(files);
                        Ok($type { file: serde::Deserialize::deserialize(files)?, ..$type::default() })
                    }

                    fn visit_map<A: serde::de::MapAccess<'de>>(self, map: A) -> Result<$type, A::Error> {
                        $type::deserialize(serde::de::value::MapAccessDeserializer::new(map))
                    }
                }

                deserializer.deserialize_any(Either)
            }
        }
    };
}
pub(super) use path_or_table;

/// Widens a table's schema to allow a bare path.
pub fn or_path(schema: &mut Schema) {
    let description = schema.remove("description").unwrap_or_default();
    *schema = json_schema!({ "description": description, "anyOf": [{ "type": "string" }, schema] });
}
