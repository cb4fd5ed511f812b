//! JSON whose lists are too long to be held in memory.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use crate::Explanation;

/// How far an object has been written. Each field, and each item of a list, gets a line.
#[derive(Debug, Default)]
pub(crate) struct JsonObject {
    has_fields: bool,
    /// The list that is being written, and whether it has an item yet.
    list: Option<(&'static str, bool)>,
}

impl JsonObject {
    /// Adds the fields of `object`.
    pub fn fields(&mut self, object: &Value, out: &mut impl Write) -> io::Result<()> {
        for (key, value) in object.as_object().into_iter().flatten() {
            self.key(key, out)?;
            write!(out, "{value}")?;
        }
        Ok(())
    }

    /// Begins the list `key`, or goes on with it if it was the last to be written.
    pub fn items(
        &mut self,
        key: &'static str,
        items: &[impl Serialize],
        out: &mut impl Write,
    ) -> io::Result<()> {
        if self.list.is_none_or(|(open, _)| open != key) {
            self.key(key, out)?;
            write!(out, "[")?;
            self.list = Some((key, false));
        }
        for item in items {
            let has_items = self.list.replace((key, true)).is_some_and(|(_, has_items)| has_items);
            write!(out, "{}\n    ", if has_items { "," } else { "" })?;
            serde_json::to_writer(&mut *out, item)?;
        }
        Ok(())
    }

    pub fn end(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.end_list(out)?;
        writeln!(out, "\n}}")
    }

    fn key(&mut self, key: &str, out: &mut impl Write) -> io::Result<()> {
        self.end_list(out)?;
        let lead = if std::mem::replace(&mut self.has_fields, true) { ',' } else { '{' };
        write!(out, "{lead}\n  {}: ", Value::from(key))
    }

    fn end_list(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.list.take().map_or(Ok(()), |_| write!(out, "\n  ]"))
    }
}

pub fn explanation(
    part: &Explanation,
    object: &mut JsonObject,
    out: &mut impl Write,
) -> io::Result<()> {
    let Explanation { group, member, time_zone, currency, .. } = part;
    if part.is_first {
        let head =
            json!({"group": group, "member": member, "time_zone": time_zone, "currency": currency});
        object.fields(&head, out)?;
    }
    object.items("quarter_hours", &part.quarter_hours, out)?;
    if part.is_last {
        object.fields(&json!({"net_exact": part.net_exact}), out)?;
        object.end(out)?;
    }
    Ok(())
}
