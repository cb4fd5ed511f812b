//! A topic in which one level is a meter's id.

use anyhow::bail;

/// Such as `tele/+/SENSOR`. `tele/#` counts as `tele/+`.
#[derive(Debug, Clone)]
pub(crate) struct WildcardTopic {
    before: String,
    after: String,
}

impl WildcardTopic {
    pub(crate) fn new(filter: &str) -> anyhow::Result<Self> {
        let short = filter.trim_end_matches("/#");
        let (before, after) = match (short.split_once('+'), filter.strip_suffix('#')) {
            (Some((before, after)), _) if !after.contains('+') => (before, after),
            (None, Some(before)) => (before, ""),
            // With two, a channel's number might pass for somebody's meter.
            _ => bail!("put one + in the topic, where the meter's id stands, as in tele/+/SENSOR"),
        };
        Ok(Self { before: before.to_owned(), after: after.to_owned() })
    }

    /// The topic of one meter.
    pub(crate) fn of(&self, id: &str) -> String {
        format!("{}{id}{}", self.before, self.after)
    }

    /// The id in a message's topic, and what follows the meter's own topic.
    pub(crate) fn split<'a>(&self, topic: &'a str) -> Option<(&'a str, &'a str)> {
        let rest = topic.strip_prefix(&self.before)?;
        let (id, rest) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let below = rest.strip_prefix(&self.after)?;
        (below.is_empty() || below.starts_with('/')).then_some((id, below))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_wildcards_level_is_an_id() {
        for (filter, topic, parts) in [
            ("tele/+/SENSOR", "tele/A1/SENSOR", Some(("A1", ""))),
            ("tele/+/SENSOR", "tele/A1/SENSOR2", None),
            ("shellies/#", "shellies/A1/emeter/2/power", Some(("A1", "/emeter/2/power"))),
            ("+/status/#", "A1/status/em:0", Some(("A1", "/em:0"))),
            ("tele/+", "other/A1", None),
        ] {
            assert_eq!(WildcardTopic::new(filter).unwrap().split(topic), parts, "{filter}");
        }
        assert!(WildcardTopic::new("m/+/emeter/+").is_err() && WildcardTopic::new("m").is_err());
    }
}
