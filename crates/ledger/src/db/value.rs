//! The three types that both databases share, and ours as those.

use dezent_base::MeterId;
use dezent_market::{Account, GroupName, Level, MemberName, Money, Price};
use jiff::Timestamp;

use crate::{LedgerError, Result};

/// A query's parameters: `values![group, account, 7]`.
#[macro_export]
macro_rules! values {
    ($($value:expr),* $(,)?) => { &[$($crate::Value::from($value)),*] };
}

/// A parameter or a cell. A NULL has a type too, because Postgres asks for it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Value {
    Integer(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

impl Value {
    fn is_null(&self) -> bool {
        matches!(self, Self::Integer(None) | Self::Text(None) | Self::Bytes(None))
    }

    fn integer(&self) -> Option<i64> {
        if let Self::Integer(integer) = self { *integer } else { None }
    }

    fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { text.as_deref() } else { None }
    }
}

macro_rules! parameters {
    ($($type:ty => $variant:ident($convert:expr),)*) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }

        impl From<Option<$type>> for Value {
            fn from(value: Option<$type>) -> Self {
                Self::$variant(value.map($convert))
            }
        }
    )*};
}

parameters! {
    i64 => Integer(i64::from),
    bool => Integer(i64::from),
    Account => Integer(|account| account.0.into()),
    Level => Integer(|level| level.number().into()),
    Price => Integer(|price| price.0.into()),
    Timestamp => Integer(Timestamp::as_millisecond),
    String => Text(String::from),
    &str => Text(String::from),
    &GroupName => Text(GroupName::to_string),
    &MemberName => Text(MemberName::to_string),
    &MeterId => Text(MeterId::to_string),
    // In decimal, for a TEXT column: no integer of SQLite's is wide enough.
    Money => Text(|money| money.0.to_string()),
    Vec<u8> => Bytes(Vec::from),
}

/// A type that a cell can be read as. Each is stored as its conversion to [`Value`] says.
pub trait Cell: Sized {
    fn read(value: &Value) -> Option<Self>;
}

macro_rules! cells {
    ($($type:ty => |$value:ident| $read:expr,)*) => {$(
        impl Cell for $type {
            fn read($value: &Value) -> Option<Self> {
                $read
            }
        }
    )*};
}

cells! {
    i64 => |value| value.integer(),
    u64 => |value| value.integer()?.try_into().ok(),
    bool => |value| Some(value.integer()? != 0),
    Account => |value| value.integer()?.try_into().ok().map(Account),
    Level => |value| Level::new(u64::read(value)?).ok(),
    Price => |value| Price::from_mct(value.integer()?).ok(),
    Timestamp => |value| Timestamp::from_millisecond(value.integer()?).ok(),
    String => |value| value.text().map(String::from),
    GroupName => |value| value.text()?.parse().ok(),
    MemberName => |value| value.text()?.parse().ok(),
    MeterId => |value| value.text()?.parse().ok(),
    Money => |value| value.text()?.parse().ok().map(Money),
    Vec<u8> => |value| if let Value::Bytes(bytes) = value { bytes.clone() } else { None },
}

impl<T: Cell> Cell for Option<T> {
    fn read(value: &Value) -> Option<Self> {
        if value.is_null() { Some(None) } else { T::read(value).map(Some) }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Row(pub(super) Vec<Value>);

impl Row {
    /// Columns count from zero.
    pub fn get<T: Cell>(&self, column: usize) -> Result<T> {
        self.0.get(column).and_then(T::read).ok_or_else(|| {
            let wanted = std::any::type_name::<T>();
            LedgerError::BadValue(format!("column {column} of a row is no {wanted}"))
        })
    }
}
