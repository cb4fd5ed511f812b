//! A price as a number of ct/kWh. A float prints as the shortest digits that give it back, so none
//! of a price's eight is lost.

use dezent_market::Price;
use serde::{Deserializer, Serializer};

pub fn serialize<S: Serializer>(price: &Price, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(price.as_ct())
}

pub fn deserialize<'de, D: Deserializer<'de>>(key: D) -> Result<Price, D::Error> {
    Price::deserialize_ct(key)
}

pub mod optional {
    use serde::Serialize;

    use super::{Deserializer, Price, Serializer};

    pub fn serialize<S: Serializer>(price: &Option<Price>, to: S) -> Result<S::Ok, S::Error> {
        price.map(Price::as_ct).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(key: D) -> Result<Option<Price>, D::Error> {
        Price::deserialize_ct(key).map(Some)
    }
}
